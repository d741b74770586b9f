"""Runs commands, takes their time and memory, and keeps the comparisons."""

import subprocess
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    """What one command took, and what it printed."""

    seconds: float
    processor_seconds: float
    peak_bytes: int
    output: str


def run(command: str, folder: Path, repeats: int = 1) -> Run:
    """The fastest of some runs of a shell command, which must succeed."""
    runs = []
    for _ in range(repeats):
        # GNU time, since a child of Python would inherit Python's own peak.
        timed = ["time", "-f", "%M %U %S", "-o", "peak", "bash", "-o", "pipefail", "-c", command]
        started = time.perf_counter()
        done = subprocess.run(timed, cwd=folder, check=True, stdout=subprocess.PIPE, text=True)
        seconds = time.perf_counter() - started
        peak, user, system = (folder / "peak").read_text().split()
        runs.append(Run(seconds, float(user) + float(system), 1024 * int(peak), done.stdout))
    return min(runs, key=lambda each: each.seconds)


def require(holds: bool, claim: str) -> None:
    """Ends the benchmark if a result is wrong: its time would mean nothing."""
    if not holds:
        raise SystemExit(f"wrong result: it is not so that {claim}")


@dataclass(frozen=True)
class Comparison:
    """One figure of ours beside a peer's."""

    task: str
    peer: str
    unit: str
    ours: float
    theirs: float

    @property
    def ratio(self) -> float:
        """Above 1, graphq is ahead."""
        return self.ours / self.theirs if self.unit.endswith("/s") else self.theirs / self.ours

    def row(self) -> str:
        """A row of a Markdown table."""
        ours, theirs = (f"{_figure(value)} {self.unit}" for value in (self.ours, self.theirs))
        return f"| {self.task} | {ours} | {self.peer} | {theirs} | {_figure(self.ratio)} |"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def plot(comparisons: list[Comparison], path: Path) -> None:
    """A bar for each ratio, on a logarithmic axis."""
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "graphq", "font.size": 9})
    figure = Figure(figsize=(8.5, 0.8 + 0.27 * len(comparisons)), layout="constrained")
    axes = figure.subplots()
    ratios = [each.ratio for each in comparisons]
    labels = [f"{each.task}: {each.peer}" for each in comparisons]
    colors = ["#2f6fd0" if ratio >= 1 else "#c8552b" for ratio in ratios]
    bars = axes.barh(labels, [ratio - 1 for ratio in ratios], left=1, color=colors)
    axes.bar_label(
        bars, [f"{_figure(ratio)}\N{MULTIPLICATION SIGN}" for ratio in ratios], padding=3
    )
    axes.set(xscale="log", xlim=(min(*ratios, 1) / 6, max(ratios) * 5))
    axes.set_xlabel("graphq's advantage (below 1, the peer wins)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)

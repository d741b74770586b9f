"""Times the installed commands, beside another build if one is given, and prints tables."""

import argparse
import json
import os
import shlex
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from measure import Run, require, run

GRAPHS = {
    "kronecker": "kronecker --scale 22",
    "friends": "friends",
    "weighted": "friends --weights",
}
COLD = "--io direct --memory 64M"
REPEATS = 3


@dataclass(frozen=True)
class Task:
    """A command that each build runs in a folder of its own. Both must write the same `rows`."""

    name: str
    command: str
    before: str = "rm -f rows && touch rows"


def imports() -> Iterator[Task]:
    for graph in GRAPHS:
        command = f"graphpack import ../{graph}.txt -o {graph}.gpk --memory 2G -q"
        yield Task(f"import {graph}", command, f"rm -f {graph}.gpk && : > rows")


def queries() -> Iterator[Task]:
    for graph, problem, count, options in (
        ("kronecker", "mis", 3_000_000, ""),
        ("kronecker", "matching", 1_000_000, ""),
        ("friends", "mis", 1_000_000, ""),
        ("friends", "matching", 20_000, ""),
        ("kronecker", "mis", 1_000_000, COLD),
        ("kronecker", "matching", 200_000, COLD),
    ):
        yield Task(
            f"{count:,} {'cold' if options else 'warm'} {problem} on {graph}",
            f"graphq run ids --ask {problem} --store {graph}.gpk {options} -q > rows",
            f"rm -f rows && head -n {count} ../{graph}.ids > ids && cksum {graph}.gpk",
        )


def solutions() -> Iterator[Task]:
    problems = ("mis", "matching", "mcm", "first-fit", "color")
    pairs = [(graph, problem) for graph in ("kronecker", "friends") for problem in problems]
    for graph, problem in [*pairs, ("weighted", "mwm")]:
        command = f"graphq solve {problem} --store {graph}.gpk -q > rows"
        yield Task(f"solve {problem} on {graph}", command, f"rm -f rows && cksum {graph}.gpk")


def compare(task: Task, builds: dict[Path, str]) -> str:
    """The builds take turns, so that the machine's moods fall on both."""
    runs: dict[Path, list[Run]] = {folder: [] for folder in builds}
    for _ in range(REPEATS):
        for folder, search_path in builds.items():
            run(task.before, folder)
            runs[folder].append(run(f"PATH={shlex.quote(search_path)} {task.command}", folder))
    sums = {run("cksum rows", folder).output for folder in builds}
    require(len(sums) == 1, f"both builds give the same rows for {task.name}")
    ours, *others = (min(each, key=lambda one: one.seconds) for each in runs.values())
    cores = len(os.sched_getaffinity(0))
    serial = (cores * ours.seconds / ours.processor_seconds - 1) / max(cores - 1, 1)
    cells = [task.name, f"{ours.seconds:.2f} s", "" if COLD in task.command else f"{serial:.2f}"]
    for other in others:
        cells += [f"{other.seconds:.2f} s", f"{other.seconds / ours.seconds:.2f}"]
    return "| " + " | ".join(cells) + " |"


def plans(folder: Path) -> Iterator[str]:
    """The time of `auto` over that of the better plan. `local` is given up once it has lost."""
    counts = (100, 1_000, 10_000, 100_000, 1_000_000, 3_000_000)
    yield (
        "| queries | "
        + " | ".join(f"{count:,}" for count in counts)
        + " |\n|---"
        + "|--:" * 6
        + "|"
    )
    for problem in ("mis", "matching", "mcm", "first-fit"):
        cells, may_win = [], True
        for count in counts:
            run(f"head -n {count} ../friends.ids > ids", folder)
            ask = f"graphq run ids --ask {problem} --store friends.gpk -q --summary summary.json"
            best = run(f"{ask} --plan whole > /dev/null", folder, 2).seconds
            try:
                if may_win:
                    best = run(f"timeout {best} {ask} &> /dev/null", folder, 2).seconds
            except subprocess.CalledProcessError:
                may_win = False
            auto = run(f"{ask} --plan auto > /dev/null", folder, 2)
            plan = json.loads((folder / "summary.json").read_text())["plan"]
            cells.append(f"{auto.seconds / best:.2f}, {plan}")
        yield f"| `{problem}` | " + " | ".join(cells) + " |"


def main() -> None:
    parts = {part.__name__: part for part in (imports, queries, solutions)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="a folder on the disk to measure")
    parser.add_argument("--other", type=Path, help="the folder of another build's two commands")
    parser.add_argument("--only", nargs="+", choices=[*parts, "plans"], default=[*parts, "plans"])
    options = parser.parse_args()
    builds = {options.work / "ours": os.environ["PATH"]}
    if options.other:
        builds[options.work / "other"] = f"{options.other.resolve()}:{os.environ['PATH']}"
    for folder, search_path in builds.items():
        folder.mkdir(parents=True, exist_ok=True)
        for graph, kind in GRAPHS.items():
            text, store, ids = f"../{graph}.txt", f"{graph}.gpk", f"../{graph}.ids"
            run(f"[ -f {text} ] || graphpack generate {kind} -q -o {text}", folder)
            pack = f"PATH={shlex.quote(search_path)} graphpack import {text} -o {store} -q"
            run(f"[ -f {store} ] || {pack}", folder)
            run(f"[ -f {ids} ] || graphpack sample {store} --count 3000000 -q -o {ids}", folder)

    headings = ["task", "time", "serial share", "the other build", "our advantage"]
    headings = headings[: 1 + 2 * len(builds)]
    if options.only != ["plans"]:
        print("| " + " | ".join(headings) + " |\n|---" + "|--:" * (len(headings) - 1) + "|")
    for name in (name for name in parts if name in options.only):
        for task in parts[name]():
            print(compare(task, builds), flush=True)
    if "plans" in options.only:
        print()
        for row in plans(options.work / "ours"):
            print(row, flush=True)


if __name__ == "__main__":
    main()

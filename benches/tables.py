"""Times one batch through each edge of the engine: text, Parquet, pandas and Arrow.

It needs the installed wheel.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import pandas as pd
from measure import require, run

import graphq

GRAPHS = {"kronecker": "kronecker --scale 22", "friends": "friends"}
TEXT = "`graphq run`, text to text"


def time_command(folder: Path, command: str) -> float:
    run("rm -f rows.tsv rows.parquet", folder)
    return run(command, folder).seconds


def time_ask(store: Path, ids: pd.Series, to: Literal["pandas", "arrow"]) -> float:
    """Like a command, it opens the store anew."""
    started = time.perf_counter()
    rows = graphq.open(store).ask("mis", ids, to=to)
    seconds = time.perf_counter() - started
    require(len(rows) == len(ids), "ask gives a row for each id")
    return seconds


def require_same_rows(folder: Path, commands: list[str], asked: pd.DataFrame) -> None:
    for command in commands:
        run(command, folder)
    text = pd.read_csv(folder / "rows.tsv", sep="\t", engine="pyarrow")
    for rows in (text, pd.read_parquet(folder / "rows.parquet")):
        for column in ("answer", "probes", "disk_probes", "radius"):
            is_same = bool((rows[column] == asked[column]).all())
            require(is_same, f"all edges give the same {column}")


def measure(folder: Path, graph: str, count: int, repeats: int) -> dict[str, list[float]]:
    """The seconds of each way. They take turns, so that the machine's moods fall on all."""
    store = f"{graph}.gpk"
    pack = f"graphpack generate {GRAPHS[graph]} -q | graphpack import - -o {store} -q"
    run(f"[ -f {store} ] || {pack}", folder)
    run(f"graphpack sample {store} --count {count} -q -o ids.txt", folder)
    ids = pd.read_csv(folder / "ids.txt", names=["id"], engine="pyarrow")
    ids.to_parquet(folder / "ids.parquet")

    ask = f"graphq run --ask mis --store {store} -q"
    text, parquet = f"{ask} ids.txt -o rows.tsv", f"{ask} ids.parquet -o rows.parquet"
    require_same_rows(folder, [text, parquet], graphq.open(folder / store).ask("mis", ids["id"]))
    ways: dict[str, Callable[[], float]] = {
        TEXT: lambda: time_command(folder, text),
        "the same, to `/dev/null`": lambda: time_command(folder, f"{ask} ids.txt > /dev/null"),
        "`graphq run`, Parquet to Parquet": lambda: time_command(folder, parquet),
        "`Store.ask`": lambda: time_ask(folder / store, ids["id"], "pandas"),
        '`Store.ask`, `to="arrow"`': lambda: time_ask(folder / store, ids["id"], "arrow"),
    }
    turns = [{name: way() for name, way in ways.items()} for _ in range(repeats)]
    return {name: [turn[name] for turn in turns] for name in ways}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="a folder on the disk to measure")
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=list(GRAPHS))
    parser.add_argument("--count", type=int, default=10_000_000, help="the ids to ask about")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    print("| graph | way | median | over text, by the median of the turns |\n|---|---|--:|--:|")
    for graph in options.graphs:
        seconds = measure(options.work, graph, options.count, options.repeats)
        for name, times in seconds.items():
            ratios = (own / text for own, text in zip(times, seconds[TEXT], strict=True))
            figures = f"{statistics.median(times):.2f} s | {statistics.median(ratios):.2f}"
            print(f"| {graph} | {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()

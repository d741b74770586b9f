"""From a corpus to each document's component: graphq beside a short script, from buckets and pairs.

It needs the installed commands, and NumPy, SciPy, Polars and pyarrow.
"""

import argparse
import json
import os
import shlex
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
from documents import BANDS, write_corpus
from measure import Comparison, Run, require, run
from remote import Server

SCRIPT = shlex.join([sys.executable, str(Path(__file__).resolve().with_name("script.py"))])
MIB = 1 << 20
MEMORY_MIB = 512
NEW_MEMORY_MIB = 256
NEW_ITEMS = 100_000
REMOTE_ITEMS = 1000
IMPORTS = {
    "buckets": "{docs} --groups --columns id," + ",".join(BANDS),
    "pairs": "{pairs} --columns id_l,id_r --unweighted",
}
TABLES = {"buckets": ["docs"], "pairs": ["docs", "pairs"]}


@dataclass(frozen=True)
class Figures:
    """What one way from the corpus to its components took."""

    source: str
    script: Run
    pack: Run
    component: Run
    cluster: Run
    input_bytes: int
    store_bytes: int
    temporary_bytes: int

    @property
    def seconds(self) -> float:
        return self.pack.seconds + self.component.seconds

    @property
    def peak_bytes(self) -> int:
        return max(self.pack.peak_bytes, self.component.peak_bytes)

    def cells(self) -> dict[str, str]:
        return {
            "the script": f"{self.script.seconds:.2f} s",
            "graphq": f"{self.seconds:.2f} s",
            "our advantage": f"{self.script.seconds / self.seconds:.2f}",
            "`import`": f"{self.pack.seconds:.2f} s",
            "`solve component`": f"{self.component.seconds:.2f} s",
            "`solve cluster`": f"{self.cluster.seconds:.2f} s",
            "the script's memory": _mib(self.script.peak_bytes),
            "graphq's memory": _mib(self.peak_bytes),
            "input": _mib(self.input_bytes),
            "store": _mib(self.store_bytes),
            "temporary files": _mib(self.temporary_bytes),
        }

    def comparisons(self) -> Iterator[Comparison]:
        task, peer = f"a corpus's {self.source} to components", "a NumPy script"
        yield Comparison(task, peer, "s", self.seconds, self.script.seconds)
        peaks = (self.peak_bytes / MIB, self.script.peak_bytes / MIB)
        yield Comparison(f"{task}, memory", peer, "MiB", *peaks)


def _mib(size: int) -> str:
    return f"{size / MIB:,.1f} MiB"


def _open_bytes(folder: Path) -> int:
    """The room that open files in a folder take. They have no names, so only /proc shows them."""
    sizes = {}
    for process in filter(str.isdigit, os.listdir("/proc")):
        # A process may end, or close a file, while we look.
        with suppress(OSError):
            if Path(f"/proc/{process}/comm").read_text() != "graphpack\n":
                continue
            for link in Path(f"/proc/{process}/fd").iterdir():
                with suppress(OSError):
                    if link.readlink().is_relative_to(folder):
                        found = link.stat()
                        sizes[found.st_ino] = 512 * found.st_blocks
    return sum(sizes.values())


@contextmanager
def _watching(folder: Path) -> Iterator[list[int]]:
    """Samples an import's temporary files, ten times a second."""
    samples, done = [0], threading.Event()

    def sample() -> None:
        while not done.wait(0.1):
            samples.append(_open_bytes(folder))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield samples
    finally:
        done.set()
        sampler.join()


def _require_same_components(work: Path, docs: Path) -> None:
    """Documents may tie in quality, so the two may name different ones as a component's best."""
    ours, theirs = (pl.read_parquet(work / f"{who}.parquet") for who in ("ours", "theirs"))
    both = ours.join(theirs, left_on="vertex", right_on="id", validate="1:1")
    require(len(ours) == len(theirs) == len(both), "both have a row for each document")
    labels = both.select("answer", "best").unique()
    is_same = len(labels) == labels["answer"].n_unique() == labels["best"].n_unique()
    require(is_same, "the script finds our components")
    quality = pl.read_parquet(docs / "*.parquet", columns=["id", "quality"])
    best = labels.join(quality, left_on="answer", right_on="id")
    best = best.join(quality, left_on="best", right_on="id")
    are_best = len(best) == len(labels) and best["quality"].equals(best["quality_right"])
    require(are_best, "each component is named after its best document")


def measure(work: Path, corpus: Path, source: str) -> Figures:
    tables = {name: shlex.quote(str(corpus / name)) for name in ("docs", "pairs")}
    limits, temporary = f"--memory {MEMORY_MIB}M -q", work / "tmp"
    temporary.mkdir(exist_ok=True)
    run("rm -f corpus.gpk ours.parquet theirs.parquet clusters.parquet", work)
    script = run(f"{SCRIPT} {source} {shlex.quote(str(corpus))} theirs.parquet", work)
    arguments = (IMPORTS[source] + " --priority {docs} --priority-columns id,quality").format(
        **tables
    )
    with _watching(temporary) as samples:
        pack = run(f"graphpack import {arguments} -o corpus.gpk --tmp tmp {limits}", work)
    component = run(f"graphq solve component --store corpus.gpk -o ours.parquet {limits}", work)
    cluster = run(f"graphq solve cluster --store corpus.gpk -o clusters.parquet {limits}", work)

    _require_same_components(work, corpus / "docs")
    run("graphq check cluster clusters.parquet --store corpus.gpk -q", work)
    peak = max(each.peak_bytes for each in (pack, component, cluster))
    require(peak <= MEMORY_MIB * MIB, "graphq stays within its memory")
    parts = (part for table in TABLES[source] for part in (corpus / table).glob("*.parquet"))
    sizes = (sum(part.stat().st_size for part in parts), (work / "corpus.gpk").stat().st_size)
    return Figures(source, script, pack, component, cluster, *sizes, max(samples))


def _hold_out(work: Path, docs: Path) -> int:
    """Parts the documents, which are in no order, into old/ and new ones. Counts the new."""
    first, *others = sorted(docs.glob("*.parquet"))
    shutil.rmtree(work / "old", ignore_errors=True)
    (work / "old").mkdir()
    table = pq.read_table(first)
    count = min(NEW_ITEMS, len(table) // 10)
    pq.write_table(table[:count], work / "new.parquet")
    pq.write_table(table[: min(count, REMOTE_ITEMS)], work / "few.parquet")
    pq.write_table(table[count:], work / "old" / first.name, row_group_size=len(table) // 4)
    for part in others:
        (work / "old" / part.name).symlink_to(part)
    return count


def _require_right_drops(work: Path) -> None:
    """A new document is dropped exactly if it shares a bucket with a kept old one."""
    run("graphq solve mis --store old.gpk -o kept.parquet -q", work)
    kept = pl.scan_parquet(work / "kept.parquet").filter("answer").select(id="vertex")
    old = pl.scan_parquet(work / "old" / "*.parquet").join(kept, on="id").select(BANDS).collect()
    meets = pl.any_horizontal(pl.col(band).is_in(old[band].implode()) for band in BANDS)
    expected = pl.read_parquet(work / "new.parquet").select(meets).to_series()
    rows = pl.read_parquet(work / "cold.parquet")
    require(expected.equals(rows["vertex"] != rows["answer"]), "the right new items are dropped")
    far = pl.read_parquet(work / "far.parquet")
    require(far.equals(rows[: len(far)]), "a URL gives the same rows")


def measure_new(work: Path, corpus: Path) -> dict[str, str]:
    """Some documents of the corpus as new items, against a store of the others."""
    count = _hold_out(work, corpus / "docs")
    scores = "--priority old --priority-columns id,quality"
    buckets = IMPORTS["buckets"].format(docs="old")
    pack = run(
        f"graphpack import {buckets} {scores} -o old.gpk --force --memory {MEMORY_MIB}M -q", work
    )
    ask = f"--new --columns id,{','.join(BANDS)} --ask cluster --memory {NEW_MEMORY_MIB}M -q"
    outputs = "-o cold.parquet --summary cold.json"
    cold = run(f"graphq run new.parquet {ask} --store old.gpk --io direct {outputs}", work)
    with Server(work / "old.gpk", delay=0.02) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/old.gpk"
        far = run(f"graphq run few.parquet {ask} --store {url} -o far.parquet", work)
        server.shutdown()
    _require_right_drops(work)
    peak = max(cold.peak_bytes, far.peak_bytes)
    require(peak <= NEW_MEMORY_MIB * MIB, "graphq stays within its memory")
    probes = json.loads((work / "cold.json").read_text())["disk_probes"]["mean"]
    return {
        "disk probes of an item": f"{probes:.2f}",
        f"{count:,} items, cold": f"{cold.seconds:.2f} s, {_mib(cold.peak_bytes)}",
        "as a share of a new import": f"{cold.seconds / pack.seconds:.0%} of {pack.seconds:.2f} s",
        f"{min(count, REMOTE_ITEMS):,} items at a URL, 20 ms a request": (
            f"{far.seconds:.2f} s, {len(server.ranges):,} requests"
        ),
    }


def _written(work: Path, documents: int) -> Path:
    shutil.rmtree(work / "corpus", ignore_errors=True)
    write_corpus(work / "corpus", documents)
    return work / "corpus"


def measure_all(work: Path, documents: int, corpus: Path | None = None) -> list[Figures]:
    """Without a corpus, it writes one of so many documents."""
    work = work.resolve()
    corpus = corpus or _written(work, documents)
    return [measure(work, corpus.resolve(), source) for source in IMPORTS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="a folder on the disk to measure")
    parser.add_argument("--documents", type=int, default=5_000_000, help="the corpus to write")
    parser.add_argument("--corpus", type=Path, help="a folder with docs/ and pairs/, to write none")
    parser.add_argument("--new", action="store_true", help="measure `run --new` instead")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    if options.new:
        work = options.work.resolve()
        corpus = options.corpus or _written(work, options.documents)
        print("| new items | |\n|---|--:|")
        for name, figure in measure_new(work, corpus.resolve()).items():
            print(f"| {name} | {figure} |")
        return
    columns = [
        each.cells() for each in measure_all(options.work, options.documents, options.corpus)
    ]
    print(f"| | {' | '.join(f'from {source}' for source in IMPORTS)} |\n|---|--:|--:|")
    for name in columns[0]:
        print(f"| {name} | {' | '.join(column[name] for column in columns)} |")


if __name__ == "__main__":
    main()

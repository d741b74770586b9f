"""Imports Kronecker graphs of growing scale from a pipe, and queries each cold. Prints a table."""

import argparse
import json
import os
import shlex
import shutil
from pathlib import Path

from measure import require, run

MIB = 1 << 20


def measure(scale: int, memory: str, folder: Path) -> str:
    """One row: the import's time includes the generator's, which shares its cores."""
    needed = 20 * 16 << scale
    if shutil.disk_usage(folder).free < needed:
        raise SystemExit(f"scale {scale} needs {needed >> 30} GiB free in {folder}")
    generate = f"graphpack generate kronecker --scale {scale}"
    packed = run(f"{generate} | graphpack import - --force --memory {memory} 2>&1", folder)
    temporary = packed.output.split(" of memory and ")[1].split(" of ")[0]
    info = json.loads(run("graphpack info --json", folder).output)
    run("graphpack sample --count 1000000 -q -o ids.txt", folder)
    cells = [
        str(scale),
        f"{info['edges']:,}",
        f"{packed.seconds:.1f} s",
        f"{packed.peak_bytes / MIB:,.0f} MiB",
        temporary,
        f"{info['bytes'] / MIB:,.0f} MiB",
        f"{4 * info['bytes'] / info['edges']:.1f}",
    ]
    for problem in ("mis", "matching"):
        cold = "--io direct --memory 256M --summary summary.json -q"
        asked = run(f"graphq run ids.txt --ask {problem} {cold} > rows.tsv", folder)
        require(asked.peak_bytes <= 256 * MIB, "a cold run stays within its memory")
        pages = json.loads((folder / "summary.json").read_text())["disk_probes"]["mean"]
        cells.append(f"{pages:.2f}, {asked.seconds:.1f} s, {asked.peak_bytes / MIB:.0f} MiB")
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="a folder on the disk to measure")
    parser.add_argument("--memory", default="2G", help="for each import")
    parser.add_argument("--keep", action="store_true", help="leave the last store there")
    parser.add_argument("scales", type=int, nargs="+")
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    os.environ.pop("GRAPHQ_STORE", None)
    print("| scale | edges | import | memory | temporary | store | bits an arc | mis | matching |")
    print("|--:" * 9 + "|")
    for scale in options.scales:
        print(measure(scale, shlex.quote(options.memory), options.work), flush=True)
    if not options.keep:
        (options.work / "graph.gpk").unlink()


if __name__ == "__main__":
    main()

"""The examples in the README and the recipes give what they show, with the wheel's commands."""

import doctest
import os
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```$", re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/deduplication.md",
        "docs/linkage.md",
        "docs/matchings.md",
        "docs/coloring.md",
    ],
)
def test_a_page_runs_from_start_to_end(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("GRAPHQ_STORE", raising=False)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    blocks, names = BLOCK.findall((ROOT / page).read_text()), {}
    assert blocks
    for language, text in blocks:
        if language == "python":
            examples = doctest.DocTestParser().get_doctest(text, names, page, page, 0)
            failed, tried = doctest.DocTestRunner().run(examples, clear_globs=False)
            assert tried and not failed
            names = examples.globs
            continue
        for step in re.split(r"^\$ ", text, flags=re.M)[1:]:
            command, _, shown = step.partition("\n")
            done = subprocess.run(["bash", "-eo", "pipefail", "-c", command], capture_output=True)
            assert (done.returncode, done.stdout.decode()) == (0, shown), done.stderr.decode()

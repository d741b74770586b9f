"""The page of `graphq run --report`, in a real browser."""

import json
import os
import shutil
import subprocess
from html.parser import HTMLParser

import pytest
from conftest import command

import graphq

NAMES = [
    "</script>",
    'a"b',
    "x\\y",
    "<script>document.title='run'</script>",
    "</td></table><img/src=x>",
    "&amp;",
    "<!--",
    "'é🙂",
]


class Page(HTMLParser):
    """The tags of a document, and the cells of its tables by their ids."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.tables, self.text, self._cell = set(), {}, "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "table":
            self._rows = self.tables.setdefault(dict(attributes).get("id"), [])
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._rows[-1].append("")
            self._cell = True

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self._rows[-1][-1] += data


@pytest.fixture
def browse(tmp_path):
    """Opens a file in Chromium, and returns the document as the browser has built it."""
    browser = shutil.which(os.environ.get("GRAPHQ_BROWSER", "chromium"))
    if not browser and "GRAPHQ_BROWSER" not in os.environ:
        pytest.skip("install chromium, or name a browser in GRAPHQ_BROWSER")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" if os.geteuid() == 0 else ""

    def load(page):
        line = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
        return Page(
            subprocess.run(line, capture_output=True, check=True, timeout=120).stdout.decode()
        )

    return load


def test_hostile_names_stay_text(tmp_path, browse):
    store, report = tmp_path / "<b>&.gpk", tmp_path / "report.html"
    rows = graphq.pack([(NAMES[0], name) for name in NAMES[1:]], store).ask("mis", NAMES)
    lines = [f"mis {json.dumps(name)}" for name in NAMES] + ["mis <u>lost</u>", "<svg/onload=x>"]
    command(
        "graphq", "run", "-", "--store", store, "--report", report, given="\n".join(lines).encode()
    )
    page = browse(report)

    assert not page.tags & {"script", "img", "u", "svg", "link", "iframe"}
    assert f"{store}: 8 vertices, 7 edges" in page.text
    shown = {query: costs for query, _, *costs in page.tables["dearest"]}
    for row in rows.itertuples():
        assert shown[row.query] == [str(row.probes), str(row.disk_probes), str(row.radius)]
    statuses = {status: rest for status, *rest in page.tables["statuses"]}
    assert statuses["ok"] == ["", "8"]
    assert statuses["unknown-vertex"] == ["mis <u>lost</u>", "1"]
    assert statuses["bad-query"] == ["<svg/onload=x>", "1"]
    # Each of the three histograms counts the queries that have an answer.
    assert sum(int(count) for *_, count in page.tables[None]) == 3 * len(NAMES)

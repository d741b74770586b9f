"""The commands, a few stores that many tests read, and a server for them."""

import json
import os
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import graphq

HOSTILE = [
    "</script>", 'a"b', "x\\y", "two words", " padded ", "#tag", "a,b", "7;", ";", "tab\t",
    "line\nend", "é", "\ufeffmark", "007", "7", "-0", "NA", '"', "\x00", "\x1a", "<img src=x>",
    "&amp;", "🙂",
]  # fmt: skip

# How each kind of store names the vertex of a number.
NAMINGS = {
    "dense": lambda number: number,
    "sparse": lambda number: (number - 100) * 10**15 + 7,
    "unsigned": lambda number: number * 2**55,
    "text": lambda number: HOSTILE[number] if number < len(HOSTILE) else f"v{number}",
}
VERTICES = 400


def command(name, *arguments, given=None):
    """The output of one of our commands, from $GRAPHQ_BIN_DIR or else the PATH."""
    program = shutil.which(name, path=os.environ.get("GRAPHQ_BIN_DIR"))
    assert program, f"build {name}, and set GRAPHQ_BIN_DIR to its folder"
    done = subprocess.run([program, *map(str, arguments)], input=given, capture_output=True)
    assert done.returncode in (0, 3), done.stderr.decode()
    return done.stdout


def json_rows(*arguments, given=None):
    text = command("graphq", *arguments, "--format", "jsonl", given=given)
    return [json.loads(line) for line in text.splitlines()]


def run(store, kind, arguments, *options):
    """The command line's rows for vertices or pairs."""
    rows = (row if isinstance(row, tuple) else (row,) for row in arguments)
    lines = (" ".join([kind, *(json.dumps(str(name)) for name in row)]) for row in rows)
    return json_rows("run", "-", "--store", store, *options, given="\n".join(lines).encode())


def as_json(frame, kind):
    """A frame's rows as JSON Lines has them, with names as strings."""
    counts = kind in ("degree", "color", "first-fit", "linial", "linial-cv")

    def answer(value):
        if isinstance(value, dict):
            return [str(value["vertex"]), value["port"]]
        if isinstance(value, list):
            return [str(name) for name in value]
        return value if value is None or isinstance(value, bool) or counts else str(value)

    rows = pa.Table.from_pandas(frame, preserve_index=False).to_pylist()
    return [row | {"answer": answer(row["answer"])} for row in rows]


def random_edges(naming):
    """A skewed, weighted graph in which every number is a vertex."""
    random = np.random.default_rng(1)
    targets = (random.random(3 * VERTICES) ** 3 * VERTICES).astype(int).tolist()
    return pd.DataFrame(
        {
            "source": [naming(number % VERTICES) for number in range(len(targets))],
            "target": [naming(number) for number in targets],
            "weight": random.integers(-5, 100, len(targets)) / 4,
        }
    )


@pytest.fixture(scope="session", params=NAMINGS)
def graph(request, tmp_path_factory):
    """A store of each naming, its edges, and the naming's name."""
    edges = random_edges(NAMINGS[request.param])
    return graphq.pack(edges, tmp_path_factory.mktemp("graph") / "g.gpk"), edges, request.param


@pytest.fixture(scope="session")
def kronecker(tmp_path_factory) -> Path:
    path = tmp_path_factory.mktemp("kronecker") / "k.gpk"
    edges = command("graphpack", "generate", "kronecker", "--scale", 14, "--weights")
    command("graphpack", "import", "-", "-o", path, given=edges)
    return path


@pytest.fixture
def path(tmp_path) -> Path:
    return tmp_path / "graph.gpk"


class Files(BaseHTTPRequestHandler):
    """A request's path is that of a file."""

    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.server.requests += 1
        file = Path(self.path.split("?")[0])
        if not file.is_file():
            return self.send_error(404)
        whole = file.read_bytes()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        part = whole[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(whole)}")
        self.send_header("Content-Length", len(part))
        self.send_header("ETag", f'"{hash(whole)}"')
        self.end_headers()
        self.wfile.write(part)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Files) as server:
        server.requests = 0
        server.url = lambda path: f"http://127.0.0.1:{server.server_port}{path}?key=SECRET"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="session")
def buckets(tmp_path_factory):
    """A store of groups, new items for it, and the rows of one run that asks `cluster` of them."""
    folder, random = tmp_path_factory.mktemp("buckets"), np.random.default_rng(5)
    bands = {band: random.integers(0, 900, 600) for band in ("band0", "band1")}
    items = pd.DataFrame({"id": [f"doc{number}" for number in range(600)], **bands})
    store = graphq.pack(items[:400], folder / "b.gpk", groups=True, columns=list(items))
    items[400:].to_parquet(folder / "new.parquet", index=False)
    options = ["--new", "--columns", ",".join(items), "--ask", "cluster", "--store", store.path]
    return store.path, items[400:], json_rows("run", folder / "new.parquet", *options)

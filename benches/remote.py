"""Requests, bytes and time for a store behind a server that waits before each answer.

    python benches/remote.py STORE          # with graphq and graphpack on the PATH

The server is part of this script, and listens on the loopback address.
"""

import argparse
import contextlib
import filecmp
import os
import socket
import statistics
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from measure import require, run


class Server(ThreadingHTTPServer):
    """Serves ranges of one file under any name, and notes them."""

    request_queue_size = 512

    def __init__(self, store: Path, delay: float) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.store, self.delay = store.open("rb"), delay
        self.size = store.stat().st_size
        self.ranges: list[range] = []


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    server: Server

    def do_GET(self) -> None:
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        end = min(last + 1, self.server.size)
        self.server.ranges.append(range(first, end))
        time.sleep(self.server.delay)
        head = (
            f'HTTP/1.1 206 Partial Content\r\nETag: "1"\r\nContent-Length: {end - first}\r\n'
            f"Content-Range: bytes {first}-{end - 1}/{self.server.size}\r\n\r\n"
        )
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(ConnectionError):
            self.wfile.write(head.encode())
            while first < end:
                store = self.server.store.fileno()
                first += os.sendfile(self.connection.fileno(), store, first, end - first)


def measure(server: Server, store: Path, work: Path, task: str, command: str) -> None:
    """Prints a row for `command`, in which STORE and OUT stand for the store and the output."""
    url = f"http://127.0.0.1:{server.server_port}/graph.gpk"
    plain = command.replace(" --cache cache", "")
    local = run(plain.replace("STORE", str(store)).replace("OUT", "local") + " -q", work)
    server.ranges.clear()
    remote = run(command.replace("STORE", url).replace("OUT", "remote") + " -q", work)
    if "OUT" in command:
        require(filecmp.cmp(work / "local", work / "remote", shallow=False), "the rows are equal")
    pages = [page for each in server.ranges for page in each[::4096]]
    print(
        f"| {task} | {len(server.ranges):,} | {4096 * len(pages) / server.size:.1%} "
        f"| {1 - len(set(pages)) / len(pages):.0%} | {remote.seconds:.2f} s "
        f"| {remote.peak_bytes >> 20} MiB | {local.seconds:.2f} s |",
        flush=True,
    )


def lone_queries(server: Server, work: Path, count: int) -> None:
    """A new process for each of some vertices."""
    url = f"http://127.0.0.1:{server.server_port}/graph.gpk"
    requests, shares, seconds = [], [], []
    for vertex in (work / "1000").read_text().split()[:count]:
        server.ranges.clear()
        line = f"echo mis {vertex} | graphq run - --store {url} --memory 128M -q"
        seconds.append(run(line, work).seconds)
        requests.append(len(server.ranges))
        shares.append(sum(map(len, server.ranges)) / server.size)
    print(
        f"\n{count} lone queries: a median of {statistics.median(requests):.0f} requests and "
        f"{statistics.median(seconds):.2f} s; {sum(n <= 6 for n in requests)} took 6 or fewer; "
        f"at most {max(requests)} requests, {max(seconds):.2f} s and {max(shares):.2%} of the bytes"
    )


TASKS = {
    "1,000 `mis`": "graphq run 1000 --ask mis --store STORE -o OUT --memory 128M",
    "1,000,000 `mis`": "graphq run 1000000 --ask mis --store STORE -o OUT --memory 128M",
    "the same, in 512M": "graphq run 1000000 --ask mis --store STORE -o OUT --memory 512M",
    "the same, in 64M": "graphq run 1000000 --ask mis --store STORE -o OUT --memory 64M",
    "the same, filling a cache": (
        "graphq run 1000000 --ask mis --store STORE -o OUT --memory 64M --cache cache"
    ),
    "the same, from that cache": (
        "graphq run 1000000 --ask mis --store STORE -o OUT --memory 64M --cache cache"
    ),
    "1,000 `matching`": "graphq run 1000 --ask matching --store STORE -o OUT --memory 128M",
    "`solve mis`": "graphq solve mis --store STORE -o OUT --memory 128M",
    "`verify`": "graphpack verify STORE --memory 128M",
    "`export`": "graphpack export STORE -o OUT --memory 128M",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path)
    parser.add_argument("--delay", type=float, default=0.02, help="seconds for each request")
    parser.add_argument("--lone", type=int, default=100, help="how many lone queries")
    parser.add_argument("--rows", type=int, nargs="*", help="only these rows, from 0")
    arguments = parser.parse_args()
    store = arguments.store.absolute()
    with Server(store, arguments.delay) as server, tempfile.TemporaryDirectory() as folder:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        work = Path(folder)
        for count in (1000, 1000000):
            run(f"graphpack sample {store} --count {count} -o {count} -q", work)
        print("| task | requests | of the store's bytes | fetched again | time | memory | local |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        for row, (task, command) in enumerate(TASKS.items()):
            if arguments.rows is None or row in arguments.rows:
                measure(server, store, work, task, command)
        if arguments.lone:
            lone_queries(server, work, arguments.lone)
        server.shutdown()


if __name__ == "__main__":
    main()

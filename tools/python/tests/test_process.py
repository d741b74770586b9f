"""A store among threads, signals, forks and changing files."""

import doctest
import itertools
import multiprocessing
import os
import pickle
import shutil
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest

import graphq


def test_the_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(graphq)
    assert tried and not failed


def test_the_default_path(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    monkeypatch.delenv("GRAPHQ_STORE", raising=False)
    assert graphq.pack([(1, 2)]).path == graphq.open().path == path
    monkeypatch.setenv("GRAPHQ_STORE", "other.gpk")
    with pytest.raises(FileNotFoundError, match=r"other\.gpk"):
        graphq.open()


def test_a_closed_store_says_so(kronecker):
    with graphq.open(kronecker) as store:
        assert "vertices" in repr(store)
    with pytest.raises(ValueError, match="closed"):
        store.mis(0)


def test_a_store_pickles_as_its_path(path):
    store = graphq.pack([(at, at + 1) for at in range(5000)], path)
    pickled = pickle.dumps(store)
    assert len(pickled) < len(str(path)) + 200
    assert pickle.loads(pickled).neighbors(0) == [1]
    graphq.pack([(0, 2)], path, force=True)
    assert store.neighbors(0) == [1]
    assert store.estimate("matching")["vertices"] == len(store.solve("mis")) == 5001
    with pytest.raises(graphq.StoreError, match="fingerprint"):
        pickle.loads(pickled)


def test_threads_share_a_store(kronecker):
    store = graphq.open(kronecker)
    vertices = store.solve("mis").vertex[:500]

    def answers(seed):
        singles = [store.mis(vertex, seed=seed) for vertex in vertices]
        return singles, store.ask("mis", vertices, seed=seed).answer.tolist()

    expected = [answers(seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answers, range(8))) == expected


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("io", ["mmap", "direct"])
def test_a_forked_child_uses_its_parents_store(kronecker, io):
    store = graphq.open(kronecker, io=io)
    expected, forking = store.ask("matching", range(2000)), multiprocessing.get_context("fork")

    def in_the_child():
        assert store.ask("matching", range(2000)).equals(expected)

    with ThreadPoolExecutor(1) as pool:
        busy = pool.submit(store.ask, "matching", np.arange(200_000) % 2000)
        child = forking.Process(target=in_the_child, daemon=True)
        child.start()
        child.join(60)
        assert child.exitcode == 0 and len(busy.result()) == 200_000


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_reads_rocksdb_and_is_told_that_it_cannot_write(tmp_path):
    def pack(name):
        return graphq.pack([(1, 2)], tmp_path / name, backend="rocksdb")

    try:
        store = pack("parent")
    except OSError as error:
        assert "ROCKSDB_LIB_DIR" not in os.environ, error
        pytest.skip("this build has no RocksDB")

    def in_the_child():
        assert store.matching(1) == 2
        with pytest.raises(OSError, match="spawn"):
            pack("child")

    child = multiprocessing.get_context("fork").Process(target=in_the_child, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0 and os.listdir(tmp_path) == ["parent"]


def endless_edges():
    part = pa.record_batch({"source": [1] * 100, "target": [2] * 100})
    return pa.RecordBatchReader.from_batches(part.schema, itertools.repeat(part))


@pytest.fixture
def ctrl_c():
    """A shell starts background jobs with SIGINT ignored, and Python then leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("job", ["mmap", "direct", "pack"])
def test_ctrl_c_ends_a_job_that_left_the_gil_free(kronecker, path, job):
    store, threads = (
        graphq.open(kronecker, io=job.replace("pack", "auto")),
        os.listdir("/proc/self/task"),
    )
    hub = store.ask("degree", range(1 << 14)).answer.idxmax()
    # The timer's thread needs the GIL. Either job would otherwise take hours.
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        if job == "pack":
            graphq.pack(endless_edges(), path)
        else:
            store.ask("first-fit", np.full(1_000_000, hub))
    assert os.listdir(path.parent) == [] and store.degree(hub) > 0
    deadline = time.monotonic() + 60
    while started := set(os.listdir("/proc/self/task")) - set(threads):
        assert time.monotonic() < deadline, f"the threads {started} still run"
        time.sleep(0.05)


@pytest.mark.parametrize("io", ["mmap", "direct"])
def test_a_store_cut_in_place_answers_no_more(kronecker, path, io):
    shutil.copy(kronecker, path)
    store = graphq.open(path, io=io)
    vertex = store.solve("mis").vertex.iloc[-1]
    os.truncate(path, 8192)
    for ask in [store.mis, lambda vertex: store.ask("mis", [vertex])]:
        with pytest.raises(graphq.StoreError, match="cut"):
            ask(vertex)
    for job in [store.solve, store.estimate]:
        with pytest.raises(graphq.StoreError, match="cut"):
            job("mis")


def test_damage_raises(kronecker, path):
    damaged = bytearray(kronecker.read_bytes())
    for place in range(5000, len(damaged) // 2, 4096):
        damaged[place] ^= 1
    for content, words in [(damaged, "damaged"), (b"1 2\n" * 2000, "store")]:
        path.write_bytes(content)
        with pytest.raises(graphq.StoreError, match=words):
            graphq.open(path).ask("neighbors", range(1 << 14))
    with pytest.raises(MemoryError, match="at least"):
        graphq.open(kronecker, memory=1000)

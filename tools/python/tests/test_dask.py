"""`graphq.dask`, on two worker processes of this machine."""

import os
import shutil
import signal
import subprocess
import sys

import dask.config
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from conftest import as_json, run
from distributed import Client, LocalCluster, wait

import graphq
import graphq._workers
import graphq.dask

VERTICES = pd.Series(np.random.default_rng(3).integers(0, 1 << 14, 6000), index=np.arange(6000) * 3)


@pytest.fixture(autouse=True)
def no_cluster_of_its_own():
    with dask.config.set(scheduler="threads"):
        yield


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
    )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


def test_rows_are_the_command_lines(client, kronecker):
    rows = graphq.dask.ask(
        kronecker, "mcm", dd.from_pandas(VERTICES, npartitions=12), seed=4, eps=0.5
    )
    found = rows.compute(scheduler=client)
    assert as_json(found, "mcm") == run(kronecker, "mcm", VERTICES, "--seed=4", "--eps=0.5")
    assert found.index.equals(VERTICES.index) and rows.known_divisions


def test_every_naming_and_kind_keeps_its_dtypes(client, graph):
    store, edges, _ = graph
    pairs = edges[["source", "target"]][:300]
    for kind, given in [("matching", pairs.source), ("neighbors", pairs.source), ("mwm", pairs)]:
        # The second partition is left empty.
        parts = dd.from_pandas(given, npartitions=3).map_partitions(
            lambda part: part.drop(range(100, 200), errors="ignore")
        )
        rows = graphq.dask.ask(store.path, kind, parts)
        expected = store.ask(kind, given.drop(range(100, 200)))
        pd.testing.assert_frame_equal(rows.compute(scheduler=client), expected)
        assert rows.dtypes.equals(expected.dtypes)


def test_a_worker_opens_the_store_once(client, kronecker, path):
    def descriptors():
        return sum(os.path.realpath(entry) == str(path) for entry in os.scandir("/proc/self/fd"))

    shutil.copy(kronecker, path)
    for seed, worker in enumerate(client.nthreads()):
        rows = graphq.dask.ask(path, "mis", dd.from_pandas(VERTICES, npartitions=6), seed=seed)
        client.compute(rows, workers=[worker]).result()
    assert list(client.run(descriptors).values()) == [1, 1]
    # No worker needs the path again.
    path.unlink()
    assert len(rows.compute(scheduler=client)) == len(VERTICES)


def test_a_worker_refuses_another_graph(client, kronecker, path):
    shutil.copy(kronecker, path)
    rows = graphq.dask.ask(path, "degree", dd.from_pandas(VERTICES, npartitions=4))
    graphq.pack([(1, 2)], path, force=True)
    with pytest.raises(graphq.StoreError, match="fingerprint"):
        rows.compute(scheduler=client)
    shutil.copy(kronecker, path)
    # Other tasks, since the scheduler may still remember that those failed.
    rows = graphq.dask.ask(path, "degree", dd.from_pandas(VERTICES, npartitions=5))
    assert as_json(rows.compute(scheduler=client), "degree") == run(kronecker, "degree", VERTICES)


def test_a_worker_that_lacks_the_store_names_it(client, kronecker, path):
    shutil.copy(kronecker, path)
    rows = graphq.dask.ask(path, "degree", dd.from_pandas(VERTICES, npartitions=2))
    path.unlink()
    with pytest.raises(FileNotFoundError, match=rf"(?s){path}.*a worker on"):
        rows.compute(scheduler=client)


def test_new_items_get_the_rows_of_one_run(client, buckets, server):
    path, items, expected = buckets
    parts = dd.from_pandas(items, npartitions=3).map_partitions(
        lambda part: part[part.index >= 467]
    )
    for store in (path, server.url(path)):
        rows = graphq.dask.ask(store, "cluster", parts, new=True, columns="id,band0,band1")
        found = rows.compute(scheduler=client)
        assert as_json(found, "cluster") == expected[67:] and found.index.equals(items.index[67:])
        assert rows.dtypes.equals(found.dtypes)


def test_whole_questions_that_take_turns_keep_a_store_each(kronecker, monkeypatch):
    monkeypatch.setattr(graphq._workers, "_stores", stores := {})
    parts, store = dd.from_pandas(VERTICES, npartitions=4), graphq.open(kronecker)
    kinds = ["mis", "matching"]
    both = dask.compute(*(graphq.dask.ask(kronecker, kind, parts, plan="whole") for kind in kinds))
    for kind, rows in zip(kinds, both, strict=True):
        assert rows.answer.equals(store.ask(kind, VERTICES).answer) and rows.probes.isna().all()
    assert len(stores) == 2


def test_a_killed_workers_rows_are_answered_again(client, kronecker, tmp_path):
    def die_once_midway(rows, partition_info=None):
        if partition_info["number"] == 10 and not (tmp_path / "died").exists():
            (tmp_path / "died").write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)
        return rows

    before = client.run(os.getpid).values()
    rows = graphq.dask.ask(kronecker, "matching", dd.from_pandas(VERTICES, npartitions=24))
    rows = client.persist(rows.map_partitions(die_once_midway, meta=rows._meta))
    with client.as_current():
        wait(rows, timeout=120)
    assert int((tmp_path / "died").read_text()) in before
    found = rows.compute(scheduler=client)
    assert as_json(found, "matching") == run(kronecker, "matching", VERTICES)
    client.wait_for_workers(2, timeout=120)


def test_a_configured_scheduler_is_kept(kronecker):
    parts = dd.from_pandas(VERTICES, npartitions=3)
    rows = graphq.dask.ask(kronecker, "color", parts.index).compute()
    assert as_json(rows, "color") == run(kronecker, "color", VERTICES.index)


def test_mistakes_raise_before_any_task(kronecker):
    parts = dd.from_pandas(VERTICES, npartitions=3)
    with pytest.raises(ValueError, match="no kind"):
        graphq.dask.ask(kronecker, "miss", parts)
    with pytest.raises(ValueError, match="pairs"):
        graphq.dask.ask(kronecker, "edge", parts)
    with pytest.raises(TypeError, match="Dask"):
        graphq.dask.ask(kronecker, "mis", VERTICES)


def test_without_a_client_a_local_cluster_is_started(kronecker):
    script = f"""
import dask.dataframe as dd, distributed, pandas as pd, graphq.dask
ids = dd.from_pandas(pd.Series([1, 2, 3]), npartitions=2)
rows = graphq.dask.ask({str(kronecker)!r}, "degree", ids).compute()
print(type(distributed.get_client().cluster).__name__, len(rows))
"""
    done = subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)
    assert done.stdout == "LocalCluster 3\n", done.stderr

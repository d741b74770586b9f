"""Stores and inputs at URLs, served on the loopback address."""

import os
import pickle
import signal

import dask.dataframe as dd
import pandas as pd
import pytest
from distributed import Client, wait

import graphq
import graphq.dask

VERTICES = pd.Series(range(6000))


def test_a_remote_store_answers_as_the_file_does(server, kronecker, tmp_path):
    local, store = graphq.open(kronecker), graphq.open(server.url(kronecker), cache=tmp_path)
    rows = local.ask("mwm", VERTICES)
    assert store.ask("mwm", VERTICES).equals(rows)
    assert store.degree(0) == local.degree(0)
    assert store.solve("mis").equals(local.solve("mis"))
    assert "SECRET" not in f"{store!r} {store.path}"
    server.requests = 0
    assert pickle.loads(pickle.dumps(store)).ask("mwm", VERTICES).equals(rows)
    assert server.requests == 1


def test_mistakes_raise_without_the_secret(server, kronecker, tmp_path):
    with pytest.raises(graphq.StoreError, match="404") as raised:
        graphq.open(server.url(tmp_path / "none.gpk"))
    assert "SECRET" not in str(raised.value)
    with pytest.raises(ValueError, match="cache"):
        graphq.open(kronecker, cache=tmp_path)
    with pytest.raises(ValueError, match="cache"):
        graphq.open(server.url(kronecker), cache_size="1G")


def test_pack_reads_a_url(server, tmp_path):
    edges = pd.DataFrame({"source": VERTICES, "target": VERTICES // 2, "weight": VERTICES + 1})
    edges.to_parquet(tmp_path / "edges.parquet", row_group_size=1000)
    store = graphq.pack(server.url(tmp_path / "edges.parquet"), tmp_path / "remote.gpk")
    assert store.info == graphq.pack(edges, tmp_path / "local.gpk").info


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_makes_requests_of_its_own(server, kronecker):
    store, rows = graphq.open(server.url(kronecker)), graphq.open(kronecker).ask("mis", VERTICES)
    if (child := os.fork()) == 0:
        try:
            signal.alarm(60)
            os._exit(0 if store.ask("mis", VERTICES).equals(rows) else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0
    assert store.ask("mis", VERTICES).equals(rows)


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_one_run(server, kronecker, tmp_path):
    def die_once_midway(rows, partition_info=None):
        if partition_info["number"] == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return rows

    local = {"host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with Client(n_workers=2, threads_per_worker=2, scheduler_kwargs=scheduler, **local):
        parts = dd.from_pandas(VERTICES, npartitions=12)
        rows = graphq.dask.ask(server.url(kronecker), "matching", parts, cache=tmp_path / "cache")
        rows = rows.map_partitions(die_once_midway, meta=rows._meta).persist()
        wait(rows, timeout=120)
        assert (tmp_path / "died").exists()
        assert rows.compute().equals(graphq.open(kronecker).ask("matching", VERTICES))

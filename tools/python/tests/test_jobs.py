"""Whole jobs, from a table to a table that joins with it."""

import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import command

import graphq

PAIRS = pd.DataFrame({"source": list("abc"), "target": list("bcd"), "weight": [0.9, 0.8, 0.95]})
SCORES = pd.Series([1, 4, 2, 3, None], list("abcde"), "Int64")


@pytest.mark.parametrize(
    "priority",
    [
        SCORES,
        SCORES.astype(float),
        SCORES.to_frame("quality"),
        SCORES.rename_axis("doc").reset_index(name="quality"),
        pd.to_datetime(SCORES, unit="D"),
        {"a": 1, "b": 4, "c": 2, "d": 3, "e": None},
    ],
)
def test_priorities_choose_who_is_kept(priority, path):
    store = graphq.pack(PAIRS, path, priority=priority)
    assert [file.name for file in path.parent.iterdir()] == [path.name]
    assert store.solve("cluster").answer.tolist() == list("bbbde")
    assert store.ask("cluster", list("abcde"), min_weight=0.85).answer.tolist() == list("bbdde")
    assert (store.cluster("c"), store.component("d"), store.weight("c", "d")) == ("b", "b", 0.95)
    dropped = store.solve("cluster", pairs=True, min_weight=0.85)
    assert dropped.to_numpy().tolist() == [["a", "b", 0.9], ["c", "d", 0.95]]
    assert store.solve("cluster", sizes=True)["size"].tolist() == [3, 3, 3, 1, 1]


def test_a_sweep_has_the_counts_of_each_solution(path):
    store, report = graphq.pack(PAIRS, path), path.with_suffix(".html")
    rows = store.sweep("component", min_weight=np.array([0.9, 0.1]), report=report)
    solved = [store.solve("component", min_weight=weight).attrs for weight in rows.threshold]
    assert rows.clusters.tolist() == [summary["clusters"] for summary in solved]
    assert len(store.sweep("cluster")) == 20
    assert "<svg" in report.read_text()


def test_a_bench_has_a_row_for_each_combination(kronecker):
    store = graphq.open(kronecker)
    rows = store.bench(["mis", "mcm"], count=20, eps=[0.5, 1 / 3], io="direct")
    assert rows[["kind", "eps"]].to_numpy().tolist() == [
        [kind, eps] for kind in ("mis", "mcm") for eps in ("0.5", "1/3")
    ]
    assert (rows.disk_probes_mean >= 1).all()
    assert store.bench("linial-cv", count=1, max_probes=0).probes_max.isna().all()


def test_priorities_of_another_graph_are_refused(path):
    with pytest.raises((ValueError, OSError), match=r"^the priorities: .*shares no name"):
        graphq.pack(PAIRS, path, priority={"x": 1})
    assert not list(path.parent.iterdir())


def test_groups_in_memory_are_those_of_a_file(path):
    bands = pd.DataFrame({"doc": [1, 2, 3, 4], "b0": [7, 7, 8, 9], "b1": [8, 5, 5, 7]})
    bands.to_csv(path.with_suffix(".csv"), index=False)
    options = {"groups": True, "columns": ["doc", "b0", "b1"], "priority": {2: 1}, "force": True}
    from_file = graphq.pack(path.with_suffix(".csv"), path, **options).info["fingerprint"]
    store = graphq.pack(bands, path, **options)
    assert store.info["fingerprint"] == from_file
    assert store.ask("cluster", bands.doc).answer.tolist() == [2, 2, 2, 4]
    with pytest.raises(ValueError, match="groups"):
        store.solve("matching")


def test_a_capacity_gives_lists(path):
    store = graphq.pack([(1, 1, 3), (1, 2, 2), (2, 1, 1)], path, bipartite=True)
    assert store.link("R:1") == "L:1"
    assert store.solve("link").vertex_id.tolist() == [1, 2, 1, 2]
    assert store.ask("mwm", ["L:1", "L:2"]).answer_id.isna().tolist() == [False, True]
    assert store.mwm("L:1", capacity=(2, 1)) == ["R:1", "R:2"]
    assert store.ask("mwm", ["L:2"], capacity=2).answer.tolist() == [["R:1"]]
    links = store.solve("mwm", pairs=True, capacity="L=2,R=1")
    assert links.to_numpy().tolist() == [[1, 1, 3], [1, 2, 2]]


@pytest.mark.parametrize("plan", ["whole", "auto"])
def test_every_plan_gives_the_same_answers(kronecker, plan):
    store, ids = graphq.open(kronecker), np.arange(20_000)
    local, planned = store.ask("matching", ids), store.ask("matching", ids, plan=plan)
    columns = ["query", "answer", "status"]
    pd.testing.assert_frame_equal(local[columns], planned[columns])
    assert planned.probes.isna().all()


def test_ids_come_back_as_they_were_given(path):
    store = graphq.pack([(1, 2), (2, 3)], path)
    users = pd.DataFrame({"id": ["3", "1", "nobody"]}, index=[9, 9, 7])
    rows = store.ask("degree", users.id, ids=True)
    assert users.merge(rows, left_on="id", right_on="vertex").answer.tolist() == [1, 1, pd.NA]
    pairs = store.ask("edge", [(1, "2"), (1, "3")], ids=True)
    assert pairs.iloc[:, :2].to_numpy().tolist() == [[1, "2"], [1, "3"]]
    assert list(pairs)[:3] == ["source", "target", "query"]


def test_mwm_without_weights_warns(path):
    with pytest.warns(UserWarning, match="no weights"):
        graphq.pack([(1, 2)], path).solve("mwm")


@pytest.mark.parametrize(
    "ids",
    [
        pa.array([1, 2, None], kind)
        for kind in (pa.int8(), pa.uint32(), pa.int64(), pa.uint64(), pa.float32(), pa.float64())
    ]
    + [
        pa.array(["1", "2", None]),
        pa.array([b"\xff\x00", b"\xfe\x01", None]),
        pa.array([Decimal(1), Decimal(2), None], pa.decimal128(38, 0)),
        pa.array([uuid.UUID(int=1).bytes, uuid.UUID(int=2).bytes, None], pa.uuid()),
    ],
    ids=lambda ids: str(ids.type),
)
def test_parquet_ids_keep_their_type(ids, path):
    edges, asked, rows = (path.with_name(f"{name}.parquet") for name in ("edges", "ids", "rows"))
    pq.write_table(pa.table({"source": ids[:1], "target": ids[1:2]}), edges)
    pq.write_table(pa.table({"id": ids}), asked)
    command("graphpack", "import", edges, "-o", path)
    command("graphq", "run", asked, "--ask", "neighbors", "--store", path, "-o", rows)
    table = pq.read_table(rows)
    assert table["vertex"].combine_chunks().equals(ids)
    assert table["status"].to_pylist() == ["ok", "ok", "unknown-vertex"]
    assert [answer and len(answer) for answer in table["answer"].to_pylist()] == [1, 1, None]

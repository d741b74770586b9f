"""Results as Arrow's tables, a store's edges, and checks of tables in memory."""

import json

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import command

import graphq
import graphq._results

pytestmark = pytest.mark.filterwarnings("ignore:mwm passes over")


def rows_of(frame):
    return pa.Table.from_pandas(frame, preserve_index=False).to_pylist()


def test_a_table_has_the_rows_of_a_frame_in_plain_types(graph, monkeypatch):
    monkeypatch.setattr(graphq._results, "_CHUNK_ROWS", 7)
    store, edges, _ = graph
    names = [*edges.source[:20], None, *edges.source[20:31]]
    pairs, ports = edges[["source", "target"]][:20], [(name, 1) for name in edges.source[:5]]
    for kind, given in [("mwm", names), ("neighbors", names), ("weight", pairs), ("probe", ports)]:
        table = store.ask(kind, given, to="arrow")
        assert table.to_pylist() == rows_of(store.ask(kind, given))
        assert table["status"].type == pa.string()
        assert pl.DataFrame(table).to_dicts() == table.to_pylist()
        assert duckdb.from_arrow(table).fetchall() == [
            (*row.values(),) for row in table.to_pylist()
        ]
    assert store.ask("mwm", [], to="arrow").schema == store.ask("mwm", names, to="arrow").schema
    for as_pairs in (False, True):
        table, frame = (store.solve("mwm", pairs=as_pairs, to=to) for to in ("arrow", "pandas"))
        assert table.to_pylist() == rows_of(frame)
        assert json.loads(table.schema.metadata[b"graphq"]) == frame.attrs


def test_ids_come_back_plain(path):
    store = graphq.pack([("a", "b")], path)
    table = store.ask("degree", pd.Series(["b", None], dtype="category"), ids=True, to="arrow")
    assert not pa.types.is_dictionary(table["vertex"].type)
    assert table.select(["vertex", "answer", "status"]).to_pydict() == {
        "vertex": ["b", None],
        "answer": [1, None],
        "status": ["ok", "unknown-vertex"],
    }
    with pytest.raises(ValueError, match="'pandas' or 'arrow'"):
        store.solve("mis", to="polars")


def test_edges_are_the_export_and_pack_as_the_same_graph(graph, path):
    store = graph[0]
    command("graphpack", "export", store.path, "-o", file := path.with_suffix(".parquet"))
    edges = store.edges()
    assert rows_of(edges) == rows_of(pd.read_parquet(file)) == store.edges(to="arrow").to_pylist()
    assert graphq.pack(edges, path).info["fingerprint"] == store.info["fingerprint"]
    groups = graphq.pack([("a", "g"), ("b", "g")], path, groups=True, force=True)
    assert sorted(groups.edges().item) == ["a", "b"]


def test_check_takes_any_table_and_agrees_with_the_command(graph, path):
    store = graph[0]
    frame = store.solve("mwm")
    frame.to_parquet(file := path.with_suffix(".parquet"))
    verdict = json.loads(command("graphq", "check", "mwm", file, "--store", store.path, "--json"))
    assert verdict["valid"]
    arrow, series = store.solve("mwm", to="arrow"), frame.set_index("vertex").answer
    for table in [file, frame, arrow, pl.DataFrame(arrow), series, store.ask("mwm", frame.vertex)]:
        assert store.check("mwm", table) == verdict
    turned = frame[["answer", "vertex"]].set_axis(["a", "b"], axis=1)
    assert store.check("mwm", turned, column="b", answer_column=0) == verdict


def test_check_finds_a_wrong_answer(path):
    store = graphq.pack([(1, 2, 0.5), (2, 3, 0.9)], path)
    answers = {1: True, 2: True, 3: False}
    verdict = store.check("mis", answers)
    assert not verdict["valid"] and verdict["violations"] == len(verdict["first_violations"]) > 0
    assert store.check("mis", answers, min_weight=0.7)["valid"]
    assert not store.check("mis", {1: True, 2: False})["valid"]

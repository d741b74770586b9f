"""What `pack` makes of graph objects, lazy frames and columns that Arrow cannot hold."""

import dask
import dask.dataframe as dd
import duckdb
import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pytest
from distributed import Client

import graphq


def test_igraph_gives_the_graph_that_networkx_does(tmp_path):
    def same(graph, twin, **options):
        one, other = (
            graphq.pack(source, tmp_path / name, force=True, **options)
            for source, name in [(graph, "one"), (twin, "other")]
        )
        assert one.info == other.info and one.edges().equals(other.edges())

    graph, twin = igraph.Graph(4, [(0, 1), (2, 1)], directed=True), nx.Graph([(0, 1), (2, 1)])
    twin.add_node(3)
    same(graph, twin)
    graph.es[0]["weight"] = twin[0][1]["weight"] = 2.5
    graph.es["cost"], twin[0][1]["cost"], twin[2][1]["cost"] = [3, 4], 3, 4
    graph.vs["name"] = list("abcd")
    twin = nx.relabel_nodes(twin, dict(enumerate("abcd")))
    for options in [{}, {"weight_column": "cost"}, {"unweighted": True}]:
        same(graph, twin, **options)
    graph.vs[3]["name"] = "a"
    with pytest.raises(ValueError, match="both be named a"):
        graphq.pack(graph, tmp_path / "twice")


def test_nodes_of_text_come_back_as_text(path):
    graph = nx.parse_edgelist(["1 2", "2 3"])
    graphq.pack(graph, path)
    for store in [graphq.open(path), graphq.pack(path, path.with_name("copy.gpk"))]:
        assert sorted(store.neighbors("2")) == ["1", "3"]
        assert set(store.solve("mis").vertex) == set(store.ask("cluster", graph).answer) | {"2"}
        assert nx.utils.graphs_equal(nx.from_pandas_edgelist(store.edges()), graph)
    numbers = graphq.pack(nx.path_graph([1, 2, 3]), path, force=True)
    assert sorted(numbers.neighbors(2)) == [1, 3]
    assert numbers.info["fingerprint"] == store.info["fingerprint"]
    odd = nx.path_graph(["1.0", "1", "NA", "007", "[1, 2]", "null", " 1", "1e3", "True"])
    assert set(graphq.pack(odd, path, force=True, allow="names").solve("mis").vertex) == set(odd)


def test_a_graph_has_a_preview():
    assert graphq.preview(nx.Graph([("a", "b")])).edges == [("a", "b")]


@pytest.mark.parametrize("has_cluster", [False, True])
def test_a_dask_frame_is_computed_once(tmp_path, has_cluster, request):
    def load(number):
        with open(tmp_path / "loads", "a") as log:
            print(number, file=log)
        return pd.DataFrame({"key": [0, 1], "id": [2 * number, 2 * number + 1]})

    if has_cluster:
        scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
        request.addfinalizer(Client(processes=False, protocol="tcp", **local).close)
    with dask.config.set({"dataframe.shuffle.method": "tasks"}):
        items = dd.from_map(load, range(4), meta={"key": int, "id": int})
        pairs = items.merge(items, on="key")
        store = graphq.pack(pairs, tmp_path / "g.gpk", columns=("id_x", "id_y"))
    assert store.info["edges"] == 12
    assert sorted((tmp_path / "loads").read_text().split()) == list("0123")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["g.gpk", "loads"]


def test_one_connection_of_duckdb_gives_all_the_tables(path):
    sql = duckdb.connect().sql
    store = graphq.pack(
        sql("SELECT range AS source, range + 1 AS target FROM range(5)"),
        path,
        vertices=sql("SELECT 9"),
        priority=sql("SELECT range AS id, -range AS score FROM range(6)"),
        keep=sql("SELECT 1"),
    )
    assert store.solve("mis").query("answer").vertex.tolist() == [1, 3, 5, 9]


def test_polars_types_that_arrow_lacks(path):
    wide = pl.Series([2**100, 7], dtype=pl.Int128)
    unused = {
        "wide": wide,
        "objects": pl.Series([object(), object()], dtype=pl.Object),
        "nested": pl.DataFrame({"a": wide, "b": wide}).to_struct(),
    }
    frame = pl.DataFrame({**unused, "source": [1, 2], "target": [2, 3]})
    assert graphq.pack(frame.lazy(), path).edges().values.tolist() == [[1, 2], [2, 3]]
    store = graphq.pack(frame, path, columns=("wide", "target"), force=True)
    assert store.ask("neighbors", wide).answer.tolist() == [["2"], ["3"]]
    with pytest.raises(TypeError, match="objects"):
        graphq.pack(frame, path, columns=("objects", "target"), force=True)


@pytest.mark.parametrize("caught", [TypeError, ValueError])
def test_a_used_column_of_objects_is_both_errors(path, caught):
    frame = pd.DataFrame({"source": [(1, 2), {}], "target": [1, 2]})
    for source, options in [(frame, {}), (frame, {"groups": True}), ([(object(), 1)], {})]:
        with pytest.raises(caught, match="named by an integer or a string"):
            graphq.pack(source, path, **options)
    with pytest.raises(caught, match="named by an integer or a string"):
        graphq.pack([(1, 2)], path, priority={(1, 2): 3})

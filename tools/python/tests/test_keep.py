"""Fixed vertices, and scores from several places."""

import pandas as pd
import pyarrow as pa
import pytest

import graphq

PATH = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")]
SCORES = {"a": 5, "b": 4, "c": 3, "d": 2, "e": 1}
MIS = pd.DataFrame({"vertex": list("abc"), "answer": [False, True, True]})
CLUSTERS = pd.DataFrame({"vertex": list("abc"), "answer": list("bbc")})


def kept(store):
    rows = store.solve("mis")
    return "".join(sorted(rows.vertex[rows.answer]))


@pytest.mark.parametrize(
    "keep", [["b", "c"], {"b", "c"}, pd.Series(["b", "c"]), MIS, CLUSTERS, pa.table(CLUSTERS)]
)
def test_fixed_vertices_are_all_kept(keep, tmp_path):
    store = graphq.pack(PATH, tmp_path / "g.gpk", priority=SCORES, keep=keep)
    assert (store.info["fixed"], kept(store)) == (2, "bce")


def test_a_fixed_set_may_be_a_file_and_must_meet_the_graph(tmp_path):
    MIS.to_parquet(tmp_path / "mis.parquet")
    store = graphq.pack(PATH, tmp_path / "g.gpk", priority=SCORES, keep=tmp_path / "mis.parquet")
    assert kept(store) == "bce"
    with pytest.raises(ValueError, match="no name that the graph has"):
        graphq.pack(PATH, tmp_path / "other.gpk", keep=["x"])
    with pytest.raises(ValueError, match="names no vertex"):
        graphq.pack(PATH, tmp_path / "other.gpk", keep=[])


def test_priority_takes_a_store_beside_new_scores(tmp_path):
    old = graphq.pack(PATH, tmp_path / "old.gpk", priority=SCORES)
    new = graphq.pack(PATH, tmp_path / "new.gpk", priority=[old, {"b": 9}])
    assert (kept(old), kept(new), new.info["scored"]) == ("ace", "bd", 5)

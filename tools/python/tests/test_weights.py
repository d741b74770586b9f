"""`merge`, `distances` and `max_weight`."""

from pathlib import Path

import pandas as pd
import pytest

import graphq


def test_distances_merge_and_take_their_own_threshold(tmp_path: Path) -> None:
    pairs = pd.DataFrame(
        {"source": ["a", "b", "b"], "target": ["b", "a", "c"], "weight": [1.0, 2.0, 4.0]}
    )
    store = graphq.pack(pairs, tmp_path / "g.gpk", distances=True, merge="mean")
    assert store.weight("a", "b") == 1.5
    assert store.mwm("b") == "a"
    assert store.degree("b", max_weight=2) == 1
    with pytest.raises(ValueError, match="max_weight"):
        store.degree("b", min_weight=2)
    with pytest.warns(UserWarning, match=r"\[threshold\]"):
        store.solve("cluster", max_weight=1)


def test_the_order_adaptive_counts_only_the_edges_that_pass(tmp_path: Path) -> None:
    light = [(end, f"x{i}", 0.0) for end in "ac" for i in range(3)]
    pairs = pd.DataFrame(
        [("a", "b", 1.0), ("b", "c", 1.0), *light], columns=["source", "target", "weight"]
    )
    store = graphq.pack(pairs, tmp_path / "g.gpk")
    assert store.mis("b", min_weight=1)
    assert not store.mis("b", min_weight=1, order="adaptive")
    assert store.solve("mis", min_weight=1, order="adaptive").answer.sum() == 5

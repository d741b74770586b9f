"""`ask(new=True)`."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import graphq

OLD = pd.DataFrame({"id": [1, 2, 3], "a": [10, 10, 11], "b": [20, 21, 21]})
NEW = pd.DataFrame({"id": [7, 8, 9], "a": [10, 12, 11], "b": [22, 10, -1]}, index=[5, 3, 1])


@pytest.fixture
def shipped(tmp_path: Path) -> graphq.Store:
    scores = {1: 3, 2: 2, 3: 1}
    return graphq.pack(OLD, tmp_path / "old.gpk", groups=True, columns="id,a,b", priority=scores)


def test_each_row_is_answered_as_if_it_alone_had_come_last(shipped: graphq.Store) -> None:
    rows = shipped.ask("cluster", NEW, new=True, columns="id,a,b", ids=True)
    assert rows.index.equals(NEW.index)
    assert (rows.vertex.tolist(), rows.answer.tolist()) == ([7, 8, 9], [1, 8, 3])
    for table in (NEW, pa.table(NEW)):
        degrees = shipped.ask("degree", table, new=True, columns=["id", "a", "b"], missing="10")
        assert degrees.answer.tolist() == [0, 0, 1]


def test_the_answers_hold_the_old_names_and_the_new(shipped: graphq.Store) -> None:
    named = NEW.assign(id=["x", "y", None])
    rows = shipped.ask("cluster", named, new=True, columns="id,a,b")
    assert rows.answer[:2].tolist() == ["1", "y"]
    assert rows.status.tolist() == ["ok", "ok", "unknown-vertex"]
    for table in (NEW, named):
        some, none = (
            shipped.ask("cluster", part, new=True, columns="id,a,b") for part in (table, table[:0])
        )
        assert none.empty and none.dtypes.equals(some.dtypes)


def test_misreadings_are_refused_or_doubted(shipped: graphq.Store) -> None:
    with pytest.raises(ValueError, match="came from 2 columns"):
        shipped.ask("mis", NEW, new=True, columns="id,a")
    with pytest.raises(TypeError, match="new=True"):
        shipped.ask("mis", [1], columns="id,a")
    strangers = pd.DataFrame({name: range(100, 1100) for name in OLD})
    with pytest.warns(UserWarning, match=r"\[groups\]"):
        assert shipped.ask("mis", strangers, new=True, columns="id,a,b").answer.all()
    shipped.ask("mis", strangers, new=True, columns="id,a,b", strict=True, allow="groups")

"""The tables of pandas, Polars, Dask, Arrow and NumPy, as labels and parts of columns."""

from __future__ import annotations

import itertools
import numbers
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from ._names import TEXT, columns_of, names_of, plain

# As for a file, so many rows and cells decide what the columns mean.
SAMPLE_ROWS, SAMPLE_CELLS = 1000, 20_000
# The ids of each side or type that are held, to find one that stands for two things.
HELD_IDS = 1 << 16


@dataclass
class Table:
    labels: list[Any]
    # The columns of each part, and of the first that has rows.
    parts: Iterator[list[Any]]
    first: list[Any]
    has_structs: bool = False
    array_shape: tuple[int, ...] | None = None

    @classmethod
    def of(cls, source: Any, rows: int) -> Table:
        """A source that is not yet in memory is computed a part at a time, of about `rows` rows."""
        # Whoever has such an object has imported its library.
        dask, polars = sys.modules.get("dask.dataframe"), sys.modules.get("polars")
        if dask and isinstance(source, dask.DataFrame):
            frames = (part.compute() for part in source.to_delayed())
            return cls._of_parts(list(source.columns), map(columns_of, frames))
        if polars and isinstance(source, polars.LazyFrame):
            source = source.collect()
        if polars and isinstance(source, polars.DataFrame):
            slices = (part.to_arrow() for part in source.iter_slices(rows))
            return cls._of_arrow(source.clear().to_arrow(), slices)
        if isinstance(source, pd.DataFrame):
            return cls._of_parts(list(source.columns), [columns_of(source)])
        if hasattr(source, "__arrow_c_stream__") and not isinstance(source, pd.Series):
            stream = pa.RecordBatchReader.from_stream(source)
            tables = (pa.Table.from_batches([part]) for part in stream)
            return cls._of_arrow(pa.Table.from_batches([], stream.schema), tables)
        columns = columns_of(source)
        if len(columns) == 1 and not len(columns[0]):
            return cls._of_parts([], [])
        fields = source.dtype.names if isinstance(source, np.ndarray) else None
        table = cls._of_parts(list(fields or range(len(columns))), [columns])
        table.array_shape = source.shape if isinstance(source, np.ndarray) and not fields else None
        return table

    @classmethod
    def _of_arrow(cls, empty: pa.Table, parts: Iterable[pa.Table]) -> Table:
        """A struct's fields are columns of their own, as in a Parquet file."""
        labels = empty.flatten().column_names
        kept = [at for at, label in enumerate(labels) if not label.startswith("__index_level_")]
        columns = (list(map(plain, part.flatten().select(kept).columns)) for part in parts)
        table = cls._of_parts([labels[at] for at in kept], columns)
        table.has_structs = labels != empty.column_names
        return table

    @classmethod
    def _of_parts(cls, labels: list[Any], parts: Iterable[list[Any]]) -> Table:
        filled = (part for part in parts if part and len(part[0]))
        first: list[Any] = next(filled, [[] for _ in labels])
        return cls(labels, itertools.chain([first], filled), first)

    @property
    def headings(self) -> list[str]:
        """Labels that are all integers are no headings."""
        are_places = all(isinstance(label, numbers.Integral) for label in self.labels)
        return [] if are_places else [str(label) for label in self.labels]

    def place(self, wanted: str | int) -> int:
        """A column by its label in any case, by an integer from 0, or by digits from 1."""
        lowered = [str(label).lower() for label in self.labels if self.headings]
        if wanted in self.labels:
            return self.labels.index(wanted)
        if isinstance(wanted, str):
            if wanted.lower() in lowered:
                return lowered.index(wanted.lower())
            if wanted.isdecimal() and 1 <= int(wanted) <= len(self.labels):
                return int(wanted) - 1
        elif 0 <= wanted < len(self.labels):
            return wanted
        raise ValueError(f"no column is {wanted!r}: there are {self.labels[:20]}")


def first_cells(columns: list[Any]) -> list[list[str]]:
    """The start of each column, as a file would show it."""
    rows = min(SAMPLE_ROWS, max(20, SAMPLE_CELLS // len(columns)))
    starts = (
        column.iloc[:rows] if isinstance(column, pd.Series) else column[:rows] for column in columns
    )
    return [
        [_sketch(value) for value in (start.to_pylist() if _is_arrow(start) else start)]
        for start in starts
    ]


def _sketch(value: Any) -> str:
    if _is_list(value):
        return f"[{', '.join(repr(_sketch(item)) for item in itertools.islice(value, 20))}]"
    if value is None or value is pd.NA or value is pd.NaT or value is np.ma.masked:
        return ""
    text = value.hex() if isinstance(value, bytes) else str(value)
    # The last sign may close a list, and a lone surrogate cannot pass to Rust.
    return (text[:200] + text[200:][-1:]).encode(errors="replace").decode()


def _is_arrow(column: Any) -> bool:
    return isinstance(column, pa.Array | pa.ChunkedArray)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | set) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _as_lists(column: Any) -> pa.Array | None:
    """A column of lists as one Arrow array, or None if it holds something else."""
    if not _is_arrow(column):
        if not any(map(_is_list, column)):
            return None
        column = pa.array(column, from_pandas=True)
    kinds = (types.is_list, types.is_large_list, types.is_fixed_size_list)
    if not any(is_kind(column.type) for is_kind in kinds):
        return None
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def unlisted(columns: list[Any], side: int) -> tuple[list[Any], list[Any]]:
    """From the endpoints, the weights and any types, where one `side` holds lists: the same with a
    row for each item, and the rows whose lists are empty."""
    lists = _as_lists(columns[side])
    if lists is None:
        if any(isinstance(cell, str) for cell in _picked(columns[side], slice(None))):
            raise ValueError(
                'an endpoint\'s column holds lists as text; make them lists, or pass lists="none"'
            )
        lists = pa.nulls(len(columns[side]), pa.list_(pa.int64()))
    lengths = pc.fill_null(pc.list_value_length(lists), 0).to_numpy()
    spread, lonely = (
        [_picked(columns[1 - side] if at == side else one, rows) for at, one in enumerate(columns)]
        for rows in (np.repeat(np.arange(len(lists)), lengths), np.flatnonzero(lengths == 0))
    )
    spread[side] = lists.flatten()
    if columns[2] is not None and (weights := _as_lists(columns[2])) is not None:
        if (pc.fill_null(pc.list_value_length(weights), 0).to_numpy() != lengths).any():
            raise ValueError("the weights are lists, but not as long as those of the endpoints")
        spread[2] = weights.flatten()
    return spread, lonely


def _picked(column: Any, rows: Any) -> Any:
    if column is None:
        return None
    if _is_arrow(column):
        return column[rows].to_pylist() if isinstance(rows, slice) else column.take(rows)
    is_typed = isinstance(column, pd.Series | np.ndarray)
    return pd.Series(column, dtype=None if is_typed else object).iloc[rows]


class Clashes:
    """Finds an id that stands for two things: one on both sides, or one with two types."""

    def __init__(self, error: str | None, fixed_advice: str | None) -> None:
        self.error, self.fixed_advice = error, fixed_advice
        self.first_types: dict[int, object] = {}
        # For each side or type, its least ids or hashes, and its greatest id.
        self.held: dict[object, Any] = {}
        self.greatest: dict[object, int] = {}

    def see(self, ends: list[pa.Array], type_columns: list[Any]) -> None:
        for side, ids in enumerate(ends if self.error or self.fixed_advice else ()):
            if not type_columns:
                self._hold(side, ids)
                continue
            kinds = names_of(type_columns[side]).cast(TEXT)
            for kind in filter(None, kinds.unique().to_pylist()):
                if self.error:
                    self._hold(kind, ids.filter(pc.equal(kinds, kind)))
                elif self.first_types.setdefault(side, kind) != kind:
                    raise ValueError(f"the first rows lack the type {kind!r}; {self.fixed_advice}")

    def _hold(self, kind: object, ids: pa.Array) -> None:
        keys = ids.unique().to_numpy(zero_copy_only=False)
        if ids.type == TEXT:
            keys = pd.util.hash_array(keys).view(np.int64)
        elif len(keys):
            self.greatest[kind] = max(self.greatest.get(kind, keys[0]), keys.max())
        for other, held in self.held.items():
            if other != kind and np.isin(keys, held, assume_unique=True).any():
                raise ValueError(self.error)
        self.held[kind] = np.union1d(self.held.get(kind, keys[:0]), keys)[:HELD_IDS]

    def doubts(self) -> list[str]:
        """A doubt, if not all ids were held, and those of two kinds interleave."""
        spans = sorted((self.held[kind][0], top) for kind, top in self.greatest.items())
        interleave = any(low <= top for (_, top), (low, _) in itertools.pairwise(spans))
        if not interleave or all(len(held) < HELD_IDS for held in self.held.values()):
            return []
        return [f"equal ids were taken as one vertex, though it may be that {self.error}"]

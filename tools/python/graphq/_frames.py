"""The tables of pandas, Polars, Dask, Arrow and NumPy, as streams of Arrow's batches."""

from __future__ import annotations

import itertools
import numbers
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ._columns import UNFIT, columns_of, to_arrow
from ._errors import ColumnTypeError
from ._partitions import Compute, each_alone

# A source is converted this many rows at a time.
BATCH_ROWS = 1 << 18

# It stands in for objects that Arrow cannot hold. The library refuses it, if the column is used.
_UNREADABLE = pa.list_(pa.list_(pa.null()))
_REFUSAL = "holds neither numbers, text nor lists of them"


class Frame:
    """A table that is read once, and converted or computed as it is read."""

    def __init__(self, source: Any, compute: Compute = each_alone) -> None:
        # Why columns could not be converted, by their labels.
        self.failures: dict[object, Exception] = {}
        # Whoever has such an object has imported its library.
        dask, polars = sys.modules.get("dask.dataframe"), sys.modules.get("polars")
        if polars and isinstance(source, polars.LazyFrame):
            source = source.collect()
        if dask and isinstance(source, dask.DataFrame):
            self.labels: list[Any] = list(source.columns)
            parts = self._converted(map(columns_of, compute(source)))
        elif isinstance(source, pd.DataFrame):
            self.labels, parts = list(source.columns), self._converted([columns_of(source)])
        elif hasattr(source, "__arrow_c_stream__") and not isinstance(source, pd.Series):
            if polars and isinstance(source, polars.DataFrame):
                arrays = list(map(self._array, source.columns, columns_of(source)))
                source = pa.table(arrays, source.columns)
            parts = pa.RecordBatchReader.from_stream(source)
            self.labels = [
                leaf for field in parts.schema for leaf in _leaves(field.name, field.type)
            ]
        else:
            columns = columns_of(source)
            fields = source.dtype.names if isinstance(source, np.ndarray) else None
            self.labels, parts = list(fields or range(len(columns))), self._converted([columns])
        # The first part with rows gives the columns' types. A cursor may be bound to this thread.
        filled = (part for part in parts if part.num_rows)
        first = list(itertools.islice(filled, 1))
        self.has_rows, self.parts = bool(first), itertools.chain(first, filled)

    @classmethod
    def by_name(cls, values: Any, headings: tuple[str, str], compute: Compute) -> Frame:
        """A Series or a mapping has its names as keys; anything else is a table."""
        if isinstance(values, Mapping):
            values = pd.DataFrame(list(values.items()), columns=list(headings), dtype=object)
        elif isinstance(values, pd.Series):
            values = pd.DataFrame({headings[0]: values.index, headings[1]: values.array})
        elif isinstance(values, pd.DataFrame) and values.shape[1] == 1:
            values = values.reset_index()
        return cls(values, compute)

    @property
    def headings(self) -> list[str]:
        """Labels that are all integers are no headings."""
        are_places = all(isinstance(label, numbers.Integral) for label in self.labels)
        return ["" if are_places else str(label) for label in self.labels]

    def _converted(self, parts: Iterable[list[Any]]) -> Iterator[pa.Table]:
        for columns in parts:
            for batch in zip(*map(slices, columns), strict=True):
                yield pa.table(list(map(self._array, self.labels, batch)), self.headings)

    def _array(self, label: object, column: Any) -> Any:
        if isinstance(column, pa.ChunkedArray):
            return column
        try:
            is_complex = hasattr(column, "dtype") and column.dtype.kind == "c"
            array = to_arrow(abs(column) if is_complex else column)
            # Its fields would move the places of the columns after it.
            if _leaves("", array.type) != [""]:
                raise TypeError(f"the type {array.type} has fields")
            return array
        except UNFIT as error:
            self.failures.setdefault(label, error)
            return pa.nulls(len(column), _UNREADABLE)

    def column(self, wanted: str | int) -> str:
        """A label, or a place from 0, as the library takes it: a heading, or a place from 1."""
        place = self.labels.index(wanted) if wanted in self.labels else wanted
        if isinstance(place, str):
            return place
        if not 0 <= place < len(self.labels):
            raise ValueError(f"no column is {wanted!r}: there are {self.labels[:20]}")
        return self.headings[place] if str(place + 1) in self.headings else str(place + 1)


def fetched(table: Any) -> Any:
    """A connection of DuckDB streams one result at a time, so any other must be read whole."""
    duckdb = sys.modules.get("duckdb")
    return pa.table(table) if duckdb and isinstance(table, duckdb.DuckDBPyRelation) else table


@contextmanager
def explained(frames: list[Frame]) -> Iterator[None]:
    """Where the library refuses a column of `frames`, adds what only Python knows of it."""
    try:
        yield
    except ValueError as raised:
        error = ColumnTypeError(*raised.args) if _REFUSAL in str(raised) else raised
        for label, cause in (failure for frame in frames for failure in frame.failures.items()):
            error.add_note(f"the column {label!r} could not be converted: {cause}")
        raise error from raised.__cause__


def _leaves(label: str, kind: pa.DataType) -> list[str]:
    """The fields of a struct, even within a list, are columns of their own, as in `user.id`."""
    kind = getattr(kind, "storage_type", kind)
    if pa.types.is_struct(kind):
        return [leaf for field in kind for leaf in _leaves(f"{label}.{field.name}", field.type)]
    if pa.types.is_map(kind):
        return _leaves(f"{label}.key_value", kind.field(0).type)
    is_list = isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
    return _leaves(label, kind.value_type) if is_list else [label]


def slices(column: Any) -> Iterator[Any]:
    """A column, a batch at a time."""
    rows = column.iloc if isinstance(column, pd.Series) else column
    return (rows[start : start + BATCH_ROWS] for start in range(0, len(column), BATCH_ROWS))


def vertex_parts(vertices: Any) -> Iterator[pa.Table]:
    """A list of vertices as the parts of a table."""
    return (pa.table({"vertex": to_arrow(names)}) for names in slices(columns_of(vertices)[0]))


def counted_from_one(column: str | int) -> str:
    """As `Frame.column`, for a file."""
    return column if isinstance(column, str) else str(column + 1)

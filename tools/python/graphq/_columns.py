"""Users' containers as Arrow's arrays. What a cell then means is the library's to say."""

from __future__ import annotations

import decimal
import sys
import uuid
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from . import _native

# What Arrow raises for values that it cannot hold.
UNFIT = (TypeError, ValueError, OverflowError, pa.ArrowException)

# By pandas' word for some objects. Left to guess, Arrow would read True among integers as 1.
_TYPES = {
    "string": pa.large_string(),
    "integer": pa.int64(),
    **dict.fromkeys(["floating", "mixed-integer-float"], pa.float64()),
    **dict.fromkeys(["boolean", "bytes", "date", "datetime", "datetime64", "time", "empty"]),
}


def columns_of(rows: Any) -> list[Any]:
    """The columns of a table, of an array or of an iterable of tuples. Anything flat has one."""
    if isinstance(rows, pd.DataFrame):
        return [column for _, column in rows.items()]
    if isinstance(rows, pd.MultiIndex):
        return [rows.get_level_values(level) for level in range(rows.nlevels)]
    if isinstance(rows, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return [rows]
    if isinstance(rows, pa.Array | pa.ChunkedArray):
        return [rows]
    if isinstance(rows, pa.Table | pa.RecordBatch):
        return list(rows.columns)
    if isinstance(rows, range):
        fits = max(abs(rows.start), abs(rows.stop)) < 1 << 53
        return [np.arange(rows.start, rows.stop, rows.step) if fits else list(rows)]
    # Whoever has such an object has imported its library.
    if polars := sys.modules.get("polars"):
        if isinstance(rows, polars.DataFrame):
            return list(map(from_polars, rows))
        if isinstance(rows, polars.Series) and rows.dtype != polars.Struct:
            return [from_polars(rows)]
    if hasattr(rows, "__arrow_c_stream__"):
        stream = pa.chunked_array(rows)
        return list(stream.flatten()) if pa.types.is_struct(stream.type) else [stream]
    if hasattr(rows, "__array__"):
        array = rows if isinstance(rows, np.ma.MaskedArray) else np.asarray(rows)
        if array.ndim not in (1, 2):
            raise TypeError(f"an array of vertices has one or two dimensions, not {array.ndim}")
        if array.dtype.names:
            return [array[name] for name in array.dtype.names]
        return [array] if array.ndim == 1 else list(array.T)
    if isinstance(rows, str | bytes | dict) or not isinstance(rows, Iterable):
        raise TypeError(f"expected a list, an array or a table, not {rows!r:.80}")
    rows = list(rows)
    if not rows or not isinstance(rows[0], tuple | list | np.ndarray):
        return [rows]
    width = len(rows[0])
    for number, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != width:
            raise ValueError(f"row {number} is {row!r:.80}, and the first has {width} values")
    return [[row[column] for row in rows] for column in range(width)]


def from_polars(series: Any) -> pa.ChunkedArray | list[Any]:
    """Arrow's array of a Series, or its objects if Arrow lacks its type."""
    # Polars would hand over the addresses of objects.
    if series.dtype.is_object():
        return list(series)
    try:
        return pa.chunked_array(series)
    except UNFIT:
        # An integer of 128 bits names a vertex by its digits, as any other does.
        return pa.chunked_array(series.cast(str)) if series.dtype.is_integer() else series.to_list()


def to_arrow(column: Any) -> pa.Array | pa.ChunkedArray:
    """As in pandas, NaN is a missing value. Objects of several types become their names."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column
    if isinstance(column, np.ndarray):
        # Arrow would end NumPy's strings at their first zero.
        is_text = column.dtype.kind in "OUST"
        column = column.tolist() if is_text else _in_native_order(column)
    try:
        if not isinstance(column, list | tuple) and column.dtype != object:
            return pa.array(column, from_pandas=True)
        kind = pd.api.types.infer_dtype(column, skipna=True)
        if kind in _TYPES or any(isinstance(cell, list | set | np.ndarray) for cell in column):
            return pa.array(column, _TYPES.get(kind), from_pandas=True)
    except UNFIT:
        pass
    return pa.array(names_of(column), pa.large_string())


def names_of(objects: Iterable[Any]) -> list[str | None]:
    """The name that each stands for, or None if it is missing."""
    names = list(objects)
    # Arrow gives all the decimals of an array one scale, which would add zeros to some.
    alike: dict[object, list[int]] = defaultdict(list)
    for row, value in enumerate(names):
        if value is None or value is pd.NA:
            names[row] = None
        elif isinstance(value, str | int | np.integer | uuid.UUID) and not isinstance(value, bool):
            names[row] = _text(value)
        elif isinstance(value, float | np.floating | bytes):
            alike[type(value)].append(row)
        elif isinstance(value, decimal.Decimal):
            alike[value.as_tuple().exponent].append(row)
        else:
            raise TypeError(f"a vertex is named by an integer or a string, not by {value!r:.80}")
    for rows in alike.values():
        values = pa.table({"vertex": pa.array([names[row] for row in rows], from_pandas=True)})
        for row, name in zip(rows, _native.names(values), strict=True):
            names[row] = name
    return names


def _text(value: str | int | np.integer[Any] | uuid.UUID) -> str:
    """The `str` of an enum's member is not its value."""
    if isinstance(value, str):
        return value
    return str(value if isinstance(value, uuid.UUID) else int(value))


def _in_native_order(array: Any) -> Any:
    return array.astype(array.dtype.newbyteorder("="), copy=False)

"""Users' values as vertex names. A name is text, and an integer stands for its digits."""

from __future__ import annotations

import decimal
import uuid
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

if TYPE_CHECKING:
    from ._native import _Names

TEXT = pa.large_string()
_INEXACT = "the float {} is too large to be an exact vertex name; keep such ids as integers or text"


def spell(value: object) -> str:
    """The name that one value stands for. A missing value gives "", which names no vertex."""
    if isinstance(value, str):
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(int(value))
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        if abs(float(value)) >= _first_inexact(type(value)):
            raise ValueError(_INEXACT.format(value))
        # pandas turns a column of ids into floats as soon as one is missing.
        return str(int(value)) if value == int(value) else np.format_float_positional(value)
    if isinstance(value, bytes):
        return _text_or_hex(value)
    if isinstance(value, decimal.Decimal) and value.is_finite() and value == int(value):
        return str(int(value))
    if isinstance(value, uuid.UUID | decimal.Decimal):
        return str(value)
    raise TypeError(f"a vertex is named by an integer or a string, not by {value!r:.80}")


def _text_or_hex(value: bytes) -> str:
    try:
        return value.hex() if any(byte < 32 or byte == 127 for byte in value) else value.decode()
    except UnicodeDecodeError:
        return value.hex()


def _first_inexact(kind: Any) -> int:
    return 1 << (int(np.finfo(kind).nmant) + 1)


def names_of(values: Any) -> pa.Array:
    """A column of names, as int64 or as text, with no nulls."""
    array = _to_arrow(values)
    if types.is_floating(array.type):
        array = _from_floats(array.to_numpy(zero_copy_only=False))
    kind = array.type
    if types.is_integer(kind) and not array.null_count:
        if kind != pa.uint64() or (pc.max(array).as_py() or 0) < 1 << 63:
            return array.cast(pa.int64())
    elif not (types.is_integer(kind) or _is_text(kind)):
        return _spell_each(array.to_pylist())
    return pc.fill_null(array.cast(TEXT), "")


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), TEXT, pa.string_view(), pa.null())


def _to_arrow(values: Any) -> pa.Array:
    if isinstance(values, np.ndarray) and not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder())
    if isinstance(values, pa.Array | pa.ChunkedArray):
        array = values
    elif _holds_objects(values):
        # Left to guess, Arrow would round integers among floats, and read True as 1.
        kinds = {"string": TEXT, "integer": pa.int64()}
        kind = kinds.get(pd.api.types.infer_dtype(values, skipna=True))
        try:
            array = (
                _spell_each(values) if kind is None else pa.array(values, kind, from_pandas=True)
            )
        except (OverflowError, pa.ArrowException):
            array = _spell_each(values)
    elif isinstance(values, np.ndarray) and values.dtype.kind in "UST":
        array = _spell_each(values.tolist())
    else:
        try:
            array = pa.array(values, from_pandas=True)
        except (OverflowError, pa.ArrowException):
            array = _spell_each(values)
    array = plain(array)
    if isinstance(array, pa.ChunkedArray):
        array = (array.cast(TEXT) if _is_text(array.type) else array).combine_chunks()
    return array


def plain(array: Any) -> Any:
    """An Arrow column with no dictionary and no views, for which older pyarrows lack functions."""
    kind = array.type
    if not (types.is_dictionary(kind) or kind in (pa.string_view(), pa.binary_view())):
        return array
    if isinstance(array, pa.ChunkedArray):
        return pa.chunked_array(map(plain, array.chunks or [pa.array([], TEXT)]))
    if types.is_dictionary(kind):
        return plain(array.dictionary).take(array.indices)
    wanted = TEXT if kind == pa.string_view() else pa.large_binary()
    try:
        return array.cast(wanted)
    except pa.ArrowNotImplementedError:
        return pa.array(array.to_pylist(), wanted)


def _holds_objects(values: Any) -> bool:
    return isinstance(values, list | tuple) or values.dtype == object


def _spell_each(values: Iterable[object]) -> pa.Array:
    return pa.array([spell(value) for value in values], TEXT)


def _from_floats(values: Any) -> pa.Array:
    missing = np.isnan(values)
    present = np.where(missing, 0, values)
    is_exact = np.abs(present) < _first_inexact(values.dtype)
    if not is_exact.all():
        raise ValueError(_INEXACT.format(present[is_exact.argmin()]))
    whole = present.astype(np.int64)
    return pa.array(whole, mask=missing) if (whole == present).all() else _spell_each(values)


def to_native(names: pa.Array) -> _Names:
    """The buffers of what `names_of` gave."""
    if names.type != TEXT or not len(names):
        return np.require(names.to_numpy(zero_copy_only=False), np.int64, "A")
    _, offsets, text = names.buffers()
    ends = np.frombuffer(offsets, np.int64, len(names) + 1, 8 * names.offset)
    return ends - ends[0], np.frombuffer(text or b"", np.uint8)[ends[0] : ends[-1]]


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
    if hasattr(rows, "__arrow_c_stream__"):
        stream = pa.chunked_array(rows)
        return list(stream.flatten()) if types.is_struct(stream.type) else [stream]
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

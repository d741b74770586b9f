"""The library's tables as pandas frames or as Arrow tables. Neither numbers nor text are copied."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from . import _native

To: TypeAlias = Literal["pandas", "arrow"]

# The rows of a chunk of statuses.
_CHUNK_ROWS = 1 << 16
_STR: Any = pd.StringDtype("pyarrow", na_value=np.nan)
_MASKED: dict[str, Any] = {"b": pd.arrays.BooleanArray, "f": pd.arrays.FloatingArray}


def wants_arrow(to: To) -> bool:
    if to not in ("pandas", "arrow"):
        raise ValueError(f"to is 'pandas' or 'arrow', not {to!r}")
    return to == "arrow"


def to_table(table: _native.Table) -> pa.Table:
    """With no dictionaries, which Spark does not take."""
    rows = pa.RecordBatchReader.from_stream(table).read_next_batch()
    columns = [
        _spelt_out(array) if pa.types.is_dictionary(array.type) else _with_usual_fields(array)
        for array in rows.columns
    ]
    return pa.table(columns, rows.schema.names)


def _spelt_out(statuses: pa.DictionaryArray) -> pa.ChunkedArray:
    """Most rows are "ok", which is the first status. All chunks of such rows share their memory."""
    words, codes = statuses.dictionary, _values(statuses.indices)
    all_ok = pa.repeat(words[0], min(len(codes), _CHUNK_ROWS))
    parts = (codes[start : start + _CHUNK_ROWS] for start in range(0, len(codes), _CHUNK_ROWS))
    chunks = [words.take(part) if part.any() else all_ok[: len(part)] for part in parts]
    return pa.chunked_array(chunks, words.type)


def _with_usual_fields(array: pa.Array) -> pa.Array:
    """Those that Arrow makes by itself, so that it concatenates with users' arrays."""
    kind = array.type
    if pa.types.is_large_list(kind):
        return array.view(pa.large_list(kind.value_type))
    if pa.types.is_struct(kind):
        return array.view(pa.struct([field.with_nullable(True) for field in kind]))
    return array


def edges_to_pandas(edges: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = edges.to_pandas(
        types_mapper=dict.fromkeys([pa.string(), pa.large_string()], _STR).get
    )
    return frame


def to_pandas(
    table: _native.Table, index: pd.Index[Any] | None = None, nullable: tuple[str, ...] = ()
) -> pd.DataFrame:
    """`answer` has a type for missing values even where it has none, and so do the `nullable`."""
    rows = pa.RecordBatchReader.from_stream(table).read_next_batch()
    columns = {
        name: _array(rows[name], name in ("answer", "answer_id", *nullable))
        for name in rows.schema.names
    }
    return pd.DataFrame(columns, index=index, copy=False)


def _array(array: pa.Array, is_nullable: bool) -> Any:
    kind = array.type
    if pa.types.is_dictionary(kind):
        dtype = pd.CategoricalDtype(array.dictionary.to_pylist())
        return pd.Categorical.from_codes(_values(array.indices), dtype=dtype, validate=False)
    if pa.types.is_large_string(kind):
        return _STR.__from_arrow__(array)
    if pa.types.is_nested(kind):
        return pd.arrays.ArrowExtensionArray(_with_usual_fields(array))
    values = _values(array)
    if not is_nullable:
        return values
    missing = _values(array.is_null()) if array.null_count else np.zeros(len(array), bool)
    return _MASKED.get(values.dtype.kind, pd.arrays.IntegerArray)(values, missing)


def _values(array: pa.Array) -> Any:
    """Whether or not they are missing."""
    whole = pa.Array.from_buffers(array.type, len(array), [None, array.buffers()[1]])
    return np.asarray(_Writable(whole.to_numpy(zero_copy_only=False)))


class _Writable:
    """Arrow lends its memory only to be read. But nobody else has it, and frames may be changed."""

    def __init__(self, values: Any) -> None:
        self._values = values
        self.__array_interface__ = values.__array_interface__ | {
            "data": (values.ctypes.data, False)
        }

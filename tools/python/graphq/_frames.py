"""The native columns as pandas arrays. No values are copied."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

if TYPE_CHECKING:
    from ._native import _Table, _Values

_STR: Any = pd.StringDtype("pyarrow", na_value=np.nan)
_STATUS = pd.CategoricalDtype(["ok", "unknown-vertex", "not-an-edge", "over-budget", "bad-query"])
_MASKED: dict[str, Any] = {"b": pd.arrays.BooleanArray, "f": pd.arrays.FloatingArray}


def frame(
    table: _Table, index: pd.Index[Any] | None = None, nullable: tuple[str, ...] = ()
) -> pd.DataFrame:
    """`answer` has a type for missing values even where it has none, and so do the `nullable`."""
    columns = {
        name: _array(values, missing if name in ("answer", *nullable) else None)
        for name, (values, missing) in table.items()
    }
    return pd.DataFrame(columns, index=index, copy=False)


def _array(values: _Values, missing: Any) -> Any:
    kind, first = values[:2]
    if kind == "status":
        return pd.Categorical.from_codes(first, dtype=_STATUS, validate=False)
    if kind == "plain":
        masked = _MASKED.get(first.dtype.kind, pd.arrays.IntegerArray)
        return first if missing is None else masked(first, missing)
    array = _arrow(values, missing)
    return _STR.__from_arrow__(array) if kind == "text" else pd.arrays.ArrowExtensionArray(array)


def _arrow(values: _Values, missing: Any = None) -> pa.Array:
    kind, first, *rest = values
    if kind == "plain":
        return pa.array(first)
    if kind == "text":
        bits = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
        buffers = [bits, pa.py_buffer(first), pa.py_buffer(rest[0])]
        return pa.Array.from_buffers(pa.large_string(), len(first) - 1, buffers)
    vertices, mask = _arrow(rest[0]), pa.array(missing)
    if kind == "port":
        return pa.StructArray.from_arrays([vertices, first], ["vertex", "port"], mask=mask)
    return pa.LargeListArray.from_arrays(first, vertices, mask=mask)

"""The native columns as pandas arrays. No values are copied."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

if TYPE_CHECKING:
    from ._native import _Answers, _NameColumn

_STR: Any = pd.StringDtype("pyarrow", na_value=np.nan)
_STATUS = pd.CategoricalDtype(["ok", "unknown-vertex", "not-an-edge", "over-budget", "bad-query"])


def rows_frame(columns: dict[str, Any], index: pd.Index[Any] | None) -> pd.DataFrame:
    columns["query"] = _names(columns["query"])
    columns["answer"] = _answers(columns["answer"])
    columns["status"] = pd.Categorical.from_codes(columns["status"], dtype=_STATUS, validate=False)
    return pd.DataFrame(columns, index=index, copy=False)


def solution_frame(vertices: _NameColumn, answers: _Answers) -> pd.DataFrame:
    return pd.DataFrame({"vertex": _names(vertices), "answer": _answers(answers)}, copy=False)


def _answers(answers: _Answers) -> Any:
    shape, missing, truths, bits, names = answers
    numbers = bits.view(np.int64)
    if shape == "bool":
        return pd.arrays.BooleanArray(truths, missing)
    if shape == "number":
        return pd.arrays.IntegerArray(numbers, missing)
    if shape == "vertex":
        return _names(names, missing)
    vertices, mask = _arrow(names), pa.array(missing)
    if shape == "port":
        ports = pa.StructArray.from_arrays([vertices, numbers], ["vertex", "port"], mask=mask)
        return pd.arrays.ArrowExtensionArray(ports)
    return pd.arrays.ArrowExtensionArray(
        pa.LargeListArray.from_arrays(numbers, vertices, mask=mask)
    )


def _names(names: _NameColumn, missing: Any = None) -> Any:
    kind, words, _ = names
    if kind == "str":
        return _STR.__from_arrow__(_arrow(names, missing))
    integers = words.view(kind)
    return integers if missing is None else pd.arrays.IntegerArray(integers, missing)


def _arrow(names: _NameColumn, missing: Any = None) -> pa.Array:
    kind, words, text = names
    if kind != "str":
        return pa.array(words.view(kind))
    present = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    buffers = [present, pa.py_buffer(words), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_string(), len(words) - 1, buffers)

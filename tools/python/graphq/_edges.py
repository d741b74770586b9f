"""Graphs in memory, as batches of edges that mean what the same data would in a file."""

from __future__ import annotations

import itertools
import numbers
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from . import _native
from ._names import TEXT, columns_of, names_of, spell, to_native

if TYPE_CHECKING:
    from ._native import _Batch

# A source is converted this many rows at a time.
BATCH_ROWS = 1 << 18


@dataclass(frozen=True)
class Meaning:
    """What the user has settled about a source."""

    columns: Sequence[str | int] | None
    weight_column: str | int | None
    unweighted: bool
    abs: bool
    bipartite: bool


def batches_of(source: Any, vertices: Any, meaning: Meaning) -> tuple[Iterator[_Batch], int]:
    """The batches of a source and of further `vertices`, and the vertices that it declares."""
    # Whoever has such an object has imported its library.
    sparse, networkx = sys.modules.get("scipy.sparse"), sys.modules.get("networkx")
    if sparse and sparse.issparse(source):
        batches, count = _of_matrix(source, meaning), max(source.shape)
    elif networkx and isinstance(source, networkx.Graph):
        batches, count = _of_networkx(source, meaning), len(source)
    else:
        # Not within the generator, which other threads run: a cursor may be bound to this one.
        batches, count = _of_table(source, *_labels_and_parts(source), meaning), 0
    if vertices is not None:
        batches = itertools.chain(_vertices(columns_of(vertices)[0]), batches)
    return batches, count


def _of_table(
    table: Any, labels: list[Any], parts: Iterable[list[Any]], meaning: Meaning
) -> Iterator[_Batch]:
    if not labels:
        return
    if len(labels) < 2:
        raise ValueError("an edge needs two columns, and there is one")
    is_headed = not all(isinstance(label, numbers.Integral) for label in labels)
    chosen = [_place(column, labels) for column in meaning.columns or ()]
    headings = [str(label) for label in labels]
    if not is_headed and not chosen and len(labels) > 3 and isinstance(table, np.ndarray):
        raise ValueError(
            f"an array of edges has a row for each, of two or three values, and this is "
            f"{table.shape}; transpose it, pass columns=, or give a matrix as a SciPy sparse one"
        )
    ends, weight, two_spaces = _native.usual_columns(headings, chosen or None)
    is_guessed = False
    if meaning.weight_column is not None:
        weight = _place(meaning.weight_column, labels)
    elif meaning.unweighted:
        weight = None
    elif not is_headed and len(labels) > 2 and 2 not in ends:
        weight, is_guessed = 2, True
    if len({*ends, weight}) < 3:
        raise ValueError("one column would serve twice among the endpoints and the weight")
    meaning, row = replace(meaning, bipartite=meaning.bipartite or two_spaces), 0
    for part in parts:
        if is_guessed and row == 0 and len(part[2]) and not _is_number(next(iter(part[2]))):
            weight = None
        for rows in _slices(len(part[0])):
            used = [
                None if column is None else _take(part[column], rows) for column in (*ends, weight)
            ]
            yield _edges(*used, meaning=meaning, first_row=row + rows.start)
        row += len(part[0])


def _labels_and_parts(table: Any) -> tuple[list[Any], Iterable[list[Any]]]:
    """A table's column labels, and the columns of each of its parts."""
    if isinstance(table, pd.DataFrame):
        return list(table.columns), [columns_of(table)]
    if hasattr(table, "__arrow_c_stream__") and not isinstance(table, pd.Series):
        stream = pa.RecordBatchReader.from_stream(table)
        labels = stream.schema.names
        kept = [at for at, label in enumerate(labels) if not label.startswith("__index_level_")]
        return [labels[at] for at in kept], (part.select(kept).columns for part in stream)
    columns = columns_of(table)
    if len(columns) == 1 and not len(columns[0]):
        return [], []
    fields = table.dtype.names if isinstance(table, np.ndarray) else None
    return list(fields or range(len(columns))), [columns]


def _place(wanted: str | int, labels: list[Any]) -> int:
    """A column by its label, by that in any case, or by its position from 0."""
    lowered = [str(label).lower() for label in labels]
    if wanted in labels:
        return labels.index(wanted)
    if isinstance(wanted, str):
        if wanted.lower() in lowered:
            return lowered.index(wanted.lower())
    elif 0 <= wanted < len(labels):
        return wanted
    raise ValueError(f"no column is {wanted!r}: there are {labels[:20]}")


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except ValueError:
        return False
    except TypeError:
        # A missing weight is an error further on, and no reason to drop the others.
        return value is None or value is pd.NA or isinstance(value, numbers.Number)
    return True


def _of_matrix(matrix: Any, meaning: Meaning) -> Iterator[_Batch]:
    if matrix.ndim != 2 or meaning.columns or meaning.weight_column is not None:
        raise ValueError("a matrix has two dimensions, and takes neither columns nor weight_column")
    height, width = matrix.shape
    meaning = replace(meaning, bipartite=meaning.bipartite or height != width)
    # To SciPy, entries in one place are their sum, and zeros that fill up a block are no entries.
    rows = matrix.tocsr()
    if not rows.has_canonical_format or matrix.format == "bsr":
        rows = rows.copy()
        rows.sum_duplicates()
        if matrix.format == "bsr":
            rows.eliminate_zeros()
    for prefix, count in [("L:", height), ("R:", width)] if meaning.bipartite else [("", height)]:
        yield from _vertices(range(count), prefix)
    is_weighted = rows.dtype != bool and not meaning.unweighted
    for entries in _slices(rows.nnz):
        first, last = np.searchsorted(rows.indptr, [entries.start, entries.stop - 1], "right") - 1
        bounds = rows.indptr[first : last + 2].clip(entries.start, entries.stop)
        sources = np.repeat(np.arange(first, last + 1), np.diff(bounds))
        weights = rows.data[entries] if is_weighted else None
        yield _edges(sources, rows.indices[entries], weights, meaning=meaning)


def _of_networkx(graph: Any, meaning: Meaning) -> Iterator[_Batch]:
    if meaning.columns or meaning.bipartite:
        raise ValueError("a NetworkX graph takes neither columns nor bipartite")
    nodes: dict[str, object] = {}
    for node in graph:
        try:
            name = spell(node)
        except TypeError as error:
            raise TypeError(
                f"{error}; rename the nodes with nx.relabel_nodes(graph, str)"
            ) from None
        if nodes.setdefault(name, node) is not node:
            raise ValueError(f"the nodes {nodes[name]!r} and {node!r} would both be named {name}")
    yield from _vertices(list(nodes))
    key = "weight" if meaning.weight_column is None else meaning.weight_column
    is_weighted = not meaning.unweighted and any(key in data for *_, data in graph.edges(data=True))
    if meaning.weight_column is not None and not is_weighted:
        raise ValueError(f"no edge has the attribute {key!r}")
    # An edge may name its end by an equal object, such as 1.0 or True for 1.
    names = {node: name for name, node in nodes.items()}
    edges = ((names[u], names[v], weight) for u, v, weight in graph.edges(data=key, default=1))
    while batch := list(itertools.islice(edges, BATCH_ROWS)):
        sources, targets, weights = zip(*batch, strict=True)
        yield _edges(sources, targets, weights if is_weighted else None, meaning=meaning)


def _slices(rows: int) -> Iterator[slice]:
    return (slice(start, min(start + BATCH_ROWS, rows)) for start in range(0, rows, BATCH_ROWS))


def _take(column: Any, rows: slice) -> Any:
    return column.iloc[rows] if isinstance(column, pd.Series) else column[rows]


def _vertices(column: Any, prefix: str = "") -> Iterator[_Batch]:
    for rows in _slices(len(column)):
        names = names_of(columns_of(_take(column, rows))[0])
        if (row := _first_missing(names)) >= 0:
            raise ValueError(f"vertex {rows.start + row} of the list has no name")
        yield to_native(_prefixed(names, prefix)), None, None


def _edges(*columns: Any, meaning: Meaning, first_row: int | None = None) -> _Batch:
    """A batch from the columns of the sources, of the targets and of the weights, if any."""
    ends = [names_of(column) for column in columns[:2]]

    def refuse(row: int, problem: str) -> ValueError:
        place = "" if first_row is None else f"row {first_row + row}, "
        return ValueError(f"{place}the edge {tuple(end[row].as_py() for end in ends)}: {problem}")

    for names in ends:
        if (row := _first_missing(names)) >= 0:
            raise refuse(row, "an endpoint is missing; drop such rows first")
    weights = None if columns[2] is None else _weights(columns[2])
    if weights is not None and not (is_finite := np.isfinite(weights)).all():
        problem = "its weight is no finite number; mend it, or pass unweighted=True"
        raise refuse(int(is_finite.argmin()), problem)
    left, right = ("L:", "R:") if meaning.bipartite else ("", "")
    sources, targets = to_native(_prefixed(ends[0], left)), to_native(_prefixed(ends[1], right))
    return sources, targets, np.abs(weights) if weights is not None and meaning.abs else weights


def _weights(column: Any) -> Any:
    """As float64, with NaN for whatever is no number."""
    is_arrow = isinstance(column, pa.Array | pa.ChunkedArray)
    values = column.to_pandas() if is_arrow else pd.Series(column, copy=False)
    if values.dtype.kind == "c":
        values = values.astype(np.complex128).abs()
    if values.dtype.kind in "biuf":
        return np.require(values.to_numpy(np.float64, na_value=np.nan), requirements=["C", "A"])
    return np.fromiter(map(_weight, values), np.float64, len(values))


def _weight(value: Any) -> float:
    try:
        return abs(value) if isinstance(value, complex) else float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _first_missing(names: pa.Array) -> int:
    return int(pc.index(names, "").as_py()) if names.type == TEXT else -1


def _prefixed(names: pa.Array, prefix: str) -> pa.Array:
    if not prefix:
        return names
    return pc.binary_replace_slice(names.cast(TEXT), start=0, stop=0, replacement=prefix)

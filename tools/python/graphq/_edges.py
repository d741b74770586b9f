"""Graphs in memory, as batches of edges that mean what the same data would in a file."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from . import _native
from ._names import TEXT, columns_of, names_of, spell, to_native
from ._tables import Clashes, Table, first_cells, unlisted

if TYPE_CHECKING:
    from ._native import _Batch

# A source is converted this many rows at a time.
BATCH_ROWS = 1 << 18


@dataclass(frozen=True)
class Meaning:
    """What the user has settled about a source."""

    columns: Sequence[str | int] | None
    weight_column: str | int | None
    type_columns: Sequence[str | int] | None
    unweighted: bool
    abs: bool
    bipartite: bool
    unipartite: bool
    lists: str | None
    # What the user should check. Reading the source adds to it.
    doubts: list[str] = field(default_factory=list)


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
        batches, count = _of_table(Table.of(source, BATCH_ROWS), meaning), 0
    if vertices is not None:
        batches = itertools.chain(_vertices(columns_of(vertices)[0]), batches)
    return batches, count


def _of_table(table: Table, meaning: Meaning) -> Iterator[_Batch]:
    if not table.labels:
        return iter(())
    if len(table.labels) < 2:
        raise ValueError("an edge needs two columns, and there is one")
    if table.array_shape and len(table.labels) > 3 and not meaning.columns:
        raise ValueError(
            f"an array of edges has a row for each, of two or three values, and this is "
            f"{table.array_shape}; transpose it, pass columns=, or give a matrix as a SciPy "
            f"sparse one"
        )
    ends, types = (
        [table.place(column) for column in pair] if pair else None
        for pair in (meaning.columns, meaning.type_columns)
    )
    weight = None if meaning.weight_column is None else table.place(meaning.weight_column)
    options = {
        name: getattr(meaning, name) for name in ("unweighted", "bipartite", "unipartite", "lists")
    }
    found = _native.table_meaning(
        table.headings, first_cells(table.first), table.has_structs, (ends, weight, types), options
    )
    meaning.doubts.extend(found["warnings"])
    return _rows(table, found, replace(meaning, bipartite=found["bipartite"]))


def _rows(table: Table, found: dict[str, Any], meaning: Meaning) -> Iterator[_Batch]:
    """The batches of a table whose columns mean what was `found`."""
    clashes, row, listed = Clashes(found["clash"], found["fixed_types"]), 0, found["listed"]
    used = [*found["ends"], found["weight"], *(found["types"] or ())]
    for part in table.parts:
        for rows in _slices(len(part[0])):
            columns = [None if at is None else _take(part[at], rows) for at in used]
            if listed is not None:
                columns, lonely = unlisted(columns, listed)
                prefix = ("R:", "L:")[listed] if meaning.bipartite else ""
                yield from _vertices(_named(lonely, meaning)[1 - listed], prefix)
            ends = _named(columns, meaning)
            first_row = row + rows.start if listed is None else None
            yield _edges(*ends, columns[2], meaning=meaning, first_row=first_row)
            clashes.see(ends, columns[3:])
        row += len(part[0])
    meaning.doubts.extend(clashes.doubts())


def _named(columns: list[Any], meaning: Meaning) -> list[pa.Array]:
    """The names of the endpoints, from their ids, the weights, and any types."""
    ends = [names_of(column) for column in columns[:2]]
    if not meaning.type_columns:
        return ends
    # A missing id or type leaves no name.
    ids, kinds = (
        [pc.if_else(pc.equal(text, ""), None, text) for text in (one.cast(TEXT) for one in names)]
        for names in (ends, map(names_of, columns[3:]))
    )
    colon = pa.scalar(":", TEXT)
    return [
        names_of(pc.binary_join_element_wise(*pair, colon)) for pair in zip(kinds, ids, strict=True)
    ]


def _of_matrix(matrix: Any, meaning: Meaning) -> Iterator[_Batch]:
    if (
        matrix.ndim != 2
        or meaning.columns
        or meaning.type_columns
        or meaning.weight_column is not None
    ):
        raise ValueError("a matrix has two dimensions, and takes neither columns nor weight_column")
    height, width = matrix.shape
    meaning = replace(
        meaning, bipartite=meaning.bipartite or (height != width and not meaning.unipartite)
    )
    # To SciPy, entries in one place are their sum, and zeros that fill up a block are no entries.
    rows = matrix.tocsr()
    if not rows.has_canonical_format or matrix.format == "bsr":
        rows = rows.copy()
        rows.sum_duplicates()
        if matrix.format == "bsr":
            rows.eliminate_zeros()
    sides = [("L:", height), ("R:", width)] if meaning.bipartite else [("", max(height, width))]
    for prefix, count in sides:
        yield from _vertices(range(count), prefix)
    is_weighted = rows.dtype != bool and not meaning.unweighted
    for entries in _slices(rows.nnz):
        first, last = np.searchsorted(rows.indptr, [entries.start, entries.stop - 1], "right") - 1
        bounds = rows.indptr[first : last + 2].clip(entries.start, entries.stop)
        sources = np.repeat(np.arange(first, last + 1), np.diff(bounds))
        weights = rows.data[entries] if is_weighted else None
        yield _edges(sources, rows.indices[entries], weights, meaning=meaning)


def _of_networkx(graph: Any, meaning: Meaning) -> Iterator[_Batch]:
    if meaning.columns or meaning.type_columns or meaning.bipartite:
        raise ValueError("a NetworkX graph takes neither columns, type_columns nor bipartite")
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

"""The graphs of SciPy, NetworkX and igraph, as a table of edges and one of vertices."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import _frames
from ._columns import columns_of, names_of, to_arrow


@dataclass(frozen=True)
class Graph:
    edges: Iterator[pa.Table]
    vertices: Iterator[pa.Table]
    order: int
    is_weighted: bool
    is_bipartite: bool = False
    # Whether all nodes are strings, so that an answer of "7" must not become 7.
    text_names: bool = False

    @classmethod
    def of(cls, source: Any, options: dict[str, Any]) -> Graph | None:
        # Whoever has such an object has imported its library.
        sparse, networkx, igraph = map(sys.modules.get, ["scipy.sparse", "networkx", "igraph"])
        if sparse and sparse.issparse(source):
            return _of_matrix(source, options)
        if networkx and isinstance(source, networkx.Graph):
            return _of_networkx(source, options)
        if igraph and isinstance(source, igraph.Graph):
            return _of_igraph(source, options)
        return None

    def options(self) -> dict[str, Any]:
        """They leave the library nothing to guess about the table of edges."""
        return {
            "columns": ("source", "target"),
            "weight_column": "weight" if self.is_weighted else None,
            "bipartite": self.is_bipartite,
            "unipartite": not self.is_bipartite,
            "lists": "none",
            "text_names": self.text_names,
        }


def _edges(*columns: Any) -> pa.Table:
    return pa.table(list(map(to_arrow, columns)), ["source", "target", "weight"][: len(columns)])


def _of_matrix(matrix: Any, options: dict[str, Any]) -> Graph:
    has_columns = options["columns"] or options["type_columns"]
    if matrix.ndim != 2 or has_columns or options.get("weight_column") is not None:
        raise ValueError("a matrix has two dimensions, and takes neither columns nor weight_column")
    height, width = matrix.shape
    is_bipartite = bool(
        options.get("bipartite") or (height != width and not options.get("unipartite"))
    )
    sides = [("L:", height), ("R:", width)] if is_bipartite else [("", max(height, width))]
    vertices = (
        pa.table({"vertex": _prefixed(pa.array(columns_of(indexes)[0]), prefix)})
        for prefix, count in sides
        for indexes in _frames.slices(range(count))
    )
    is_weighted = matrix.dtype != bool and not options.get("unweighted")
    edges = _entries(matrix, is_weighted)
    return Graph(edges, vertices, max(height, width), is_weighted, is_bipartite)


def _prefixed(indexes: pa.Array, prefix: str) -> pa.Array:
    if not prefix:
        return indexes
    return pc.binary_replace_slice(indexes.cast(pa.string()), start=0, stop=0, replacement=prefix)


def _entries(matrix: Any, is_weighted: bool) -> Iterator[pa.Table]:
    # To SciPy, entries in one place are their sum, and zeros that fill up a block are no entries.
    rows = matrix.tocsr()
    if not rows.has_canonical_format or matrix.format == "bsr":
        rows = rows.copy()
        rows.sum_duplicates()
        if matrix.format == "bsr":
            rows.eliminate_zeros()
    for entries in _frames.slices(range(rows.nnz)):
        first, last = np.searchsorted(rows.indptr, [entries[0], entries[-1]], "right") - 1
        bounds = rows.indptr[first : last + 2].clip(entries.start, entries.stop)
        sources = np.repeat(np.arange(first, last + 1), np.diff(bounds))
        targets, values = (one[entries.start : entries.stop] for one in (rows.indices, rows.data))
        weights = (abs(values) if values.dtype.kind == "c" else values).astype(float, copy=False)
        # The library could name only the row of this table, which the user has never seen.
        if is_weighted and not (is_finite := np.isfinite(weights)).all():
            place = tuple(int(ends[is_finite.argmin()]) for ends in (sources, targets))
            raise ValueError(f"the entry {place} is not finite; mend it, or pass unweighted=True")
        yield _edges(sources, targets, weights) if is_weighted else _edges(sources, targets)


def _of_networkx(graph: Any, options: dict[str, Any]) -> Graph:
    try:
        # An edge may name its end by an equal object, such as 1.0 or True for 1.
        names = dict(zip(graph, names_of(graph), strict=True))
    except TypeError as error:
        raise TypeError(f"{error}; rename the nodes with nx.relabel_nodes(graph, str)") from None
    key = _weight_attribute(options, (key for *_, data in graph.edges(data=True) for key in data))
    edges = graph.edges(data=False if key is None else key, default=1)
    rows = ((names[u], names[v], *weight) for u, v, *weight in edges)
    return _of_rows(list(names), list(names.values()), rows, key is not None, options)


def _of_igraph(graph: Any, options: dict[str, Any]) -> Graph:
    nodes = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    names, key = names_of(nodes), _weight_attribute(options, graph.es.attributes())
    rows: Iterator[tuple[Any, ...]] = ((names[u], names[v]) for u, v in graph.get_edgelist())
    if key is not None:
        weights = (1 if weight is None else weight for weight in graph.es[key])
        rows = ((*ends, weight) for ends, weight in zip(rows, weights, strict=True))
    return _of_rows(nodes, names, rows, key is not None, options)


def _weight_attribute(options: dict[str, Any], present: Iterable[object]) -> object | None:
    chosen = options.get("weight_column")
    key = "weight" if chosen is None else chosen
    is_weighted = not options.get("unweighted") and key in present
    if chosen is not None and not is_weighted:
        raise ValueError(f"no edge has the attribute {key!r}")
    return key if is_weighted else None


def _of_rows(
    nodes: Sequence[object],
    names: list[str | None],
    rows: Iterator[tuple[Any, ...]],
    is_weighted: bool,
    options: dict[str, Any],
) -> Graph:
    """The graph of some nodes, their names, and a row of names and any weight for each edge."""
    if any(map(options.get, ("columns", "type_columns", "bipartite"))):
        raise ValueError("a graph takes neither columns, type_columns nor bipartite")
    places: dict[str | None, int] = {}
    for place, name in enumerate(names):
        if (first := places.setdefault(name, place)) != place:
            both = f"{nodes[first]!r} and {nodes[place]!r}"
            raise ValueError(f"the nodes {both} would both be named {name}")

    def edges() -> Iterator[pa.Table]:
        while batch := list(itertools.islice(rows, _frames.BATCH_ROWS)):
            yield _edges(*zip(*batch, strict=True))

    text_names = bool(nodes) and all(isinstance(node, str) for node in nodes)
    vertices = _frames.vertex_parts(names)
    return Graph(edges(), vertices, len(nodes), is_weighted, text_names=text_names)

"""`graphq.pack` and `graphq.preview`."""

from __future__ import annotations

import errno
import functools
import itertools
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from collections.abc import Set as AbstractSet
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack

import numpy as np

from . import _native
from ._frames import Frame, counted_from_one, explained, fetched, vertex_parts
from ._graphs import Graph
from ._options import whole
from ._partitions import Compute, all_at_once, each_alone
from ._store import Store, StrPath, default_path, warned

# Those of the `FileOptions` that say what a cell means, and so apply to any table.
_CELL_OPTIONS = {"skip_bad_lines", "numbers", "missing"}


class FileOptions(TypedDict, total=False):
    """The options of `graphpack import` that say how a file is written."""

    format: str
    delimiter: str
    header: bool
    names: Literal["id", "label"]
    skip_bad_lines: bool
    encoding: str
    comments: str
    quotes: Literal["doubled", "backslash", "none"]
    decimal: Literal["point", "comma"]
    member: str | Sequence[str]
    numbers: Literal["value", "text"]
    missing: str
    column: str | int


def pack(
    source: Any,
    path: StrPath | None = None,
    *,
    columns: str | Sequence[str | int] | None = None,
    weight_column: str | int | None = None,
    where: str | Sequence[str] | None = None,
    unweighted: bool = False,
    abs: bool = False,
    bipartite: bool = False,
    unipartite: bool = False,
    type_columns: str | Sequence[str | int] | None = None,
    lists: str | None = None,
    vertices: Any = None,
    priority: Any = None,
    priority_columns: str | Sequence[str | int] | None = None,
    keep: Any = None,
    lowest_first: bool = False,
    stable: bool = False,
    groups: bool = False,
    min_weight: float | None = None,
    max_weight: float | None = None,
    merge: Literal["max", "min", "sum", "mean"] | None = None,
    distances: bool = False,
    strict: bool = False,
    allow: str | Sequence[str] | None = None,
    force: bool = False,
    backend: Literal["mmap", "rocksdb"] = "mmap",
    memory: int | str | None = None,
    threads: int | None = None,
    tmp: StrPath | None = None,
    **file_options: Unpack[FileOptions],
) -> Store:
    """Packs a graph into a new store at `path`, which may be an s3:// URL, and opens that.

    `source` is a file, a folder or a list of files; a list of edges or a NumPy array with a row
    for each; a pandas, Polars, Dask or Arrow table; a SciPy sparse matrix; or a graph of NetworkX
    or igraph.

    The options are those of `graphpack import`, but a column that is given as an integer counts
    from 0. `vertices` adds vertices that may have no edge: a file beside files, else a list.
    `priority` is a file, a store, a Series or a dict of scores by name, or a table of names and
    scores; or a list of files and stores, and perhaps one of the others. `keep` fixes vertices: a
    file, a list of names, or what `solve` gave for `mis` or `cluster`.
    What was detected, merged and dropped is logged to "graphq", at the level INFO. A doubt about
    the graph is a warning, or with `strict` a ValueError, unless `allow` names its kind. A file may
    be a URL, given as a string.
    """
    path = default_path(path)
    if unknown := file_options.keys() - FileOptions.__optional_keys__:
        raise TypeError(f"pack() got an unexpected keyword argument {min(unknown)!r}")
    if not force and not isinstance(path, str) and os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, f"{path} exists; pass force=True to replace a store")
    options: dict[str, Any] = {"force": force, "backend": backend, "memory": memory, "tmp": tmp}
    options.update(lowest_first=lowest_first, stable=stable, groups=groups, min_weight=min_weight)
    options.update(max_weight=max_weight, merge=merge, distances=distances)
    options.update(columns=columns, weight_column=weight_column, type_columns=type_columns)
    options.update(unweighted=unweighted, abs=abs, bipartite=bipartite, unipartite=unipartite)
    options.update(vertices=vertices, priority=priority, priority_columns=priority_columns)
    options.update(where=where, strict=strict, allow=allow, threads=threads)
    options.update(lists=lists, keep=keep, **file_options)
    beside = None if isinstance(path, str) else path.parent
    compute = functools.partial(all_at_once, tmp=tmp or beside)
    with _inputs(source, options, compute) as (graph, scores, fixed):
        summary, doubts = _native.pack(graph, scores, fixed, str(path), options)
    logging.getLogger("graphq").info("%s", summary)
    warned((None, doubts))
    return Store(path, memory=memory, threads=threads)


@dataclass(frozen=True)
class Preview:
    """How `pack` would read its source."""

    # What each input was taken for.
    reading: list[str]
    # The first edges, each with any weight, or the first items with their groups.
    edges: list[tuple[str, str] | tuple[str, str, float]]
    doubts: list[str]
    # The keywords that, added to the given ones, leave nothing to guess.
    options: dict[str, Any]


def preview(source: Any, **options: Any) -> Preview:
    """Says how `pack` would read `source` with these options, from its start. It writes nothing.

    A source that can be read only once, such as an iterator, loses the rows that were looked at.
    """
    given = dict(options)
    with _inputs(source, options, each_alone) as (graph, scores, _):
        reading, edges, doubts, settings = _native.preview(graph, scores, options)
    guessed: dict[str, Any] = {name: True if value is None else value for name, value in settings}
    if "header" in guessed:
        guessed["header"] = guessed["header"] == "yes"
    if kinds := [value for name, value in settings if name == "allow"]:
        guessed["allow"] = [*_several(given.get("allow")), *kinds]
    return Preview(
        reading, [edge[:2] if edge[2] is None else edge for edge in edges], doubts, guessed
    )


@contextmanager
def _inputs(
    source: Any, options: dict[str, Any], compute: Compute
) -> Iterator[tuple[Any, Any, Any]]:
    """The graph, scores and fixed set as the library takes them. It respells `options` too."""
    groups, columns = options.get("groups", False), options.get("columns")
    vertices, priority = options.pop("vertices", None), options.pop("priority", None)
    # These come first, since they may have to be fetched before the graph's rows begin.
    options["priority"], priority = _priorities(priority)
    priority, keep = fetched(priority), options.get("keep")
    fixed = (
        None if keep is None or _is_path(keep) else _fixed(fetched(options.pop("keep")), compute)
    )
    options["columns"] = columns = _listed(columns) if groups else _pair("columns", columns)
    options["type_columns"] = _pair("type_columns", options.get("type_columns"))
    if sum(bool(options.get(name)) for name in ("bipartite", "unipartite", "type_columns")) > 1:
        raise ValueError("pass only one of bipartite, unipartite and type_columns")
    if options.get("unweighted") and options.get("weight_column") is not None:
        raise ValueError("pass either weight_column or unweighted")
    options["threads"] = whole("threads", options.get("threads"), 1, 4097)
    for name in ("where", "allow"):
        options[name] = _several(options.get(name))
    frames: list[Frame] = []
    graph: Any
    column: Callable[[str | int], str] = counted_from_one
    if graph := _files(source):
        if vertices is not None and not _is_path(vertices):
            raise TypeError("beside files, vertices is the path of a file")
        options["vertices"] = vertices
    elif of_files := options.keys() & (FileOptions.__optional_keys__ - _CELL_OPTIONS):
        raise TypeError(f"{min(of_files)} applies only to files")
    else:
        listed = None if vertices is None else vertex_parts(vertices)
        if not groups and (given := Graph.of(source, options)):
            graph = (given.edges, itertools.chain(listed or (), given.vertices), given.order)
            options.update(given.options())
        else:
            frames.append(frame := _table(source, groups, columns, compute))
            graph, column = (frame.parts, listed, 0), frame.column if frame.has_rows else column
    for name in ("columns", "type_columns"):
        options[name] = _joined(options[name], column)
    for name in ("weight_column", "column"):
        options[name] = None if options.get(name) is None else column(options[name])
    scores, column = None, counted_from_one
    if priority is not None:
        frames.append(frame := Frame.by_name(priority, ("name", "score"), compute))
        if not frame.has_rows:
            raise ValueError("priority has no rows")
        scores, column = frame.parts, frame.column
    priority_columns = _pair("priority_columns", options.get("priority_columns"))
    options["priority_columns"] = _joined(priority_columns, column)
    with explained(frames):
        yield graph, scores, fixed


def _priorities(given: Any) -> tuple[list[Any], Any]:
    """The files and stores, and any scores in memory."""
    is_list = isinstance(given, list | tuple) and any(map(_is_stored, given))
    sources = given if is_list else [given]
    tables = [source for source in sources if not _is_stored(source)]
    if len(tables) > 1:
        raise TypeError("priority takes one table in memory; concatenate them")
    stored = filter(_is_stored, sources)
    paths = [source._path if isinstance(source, Store) else source for source in stored]
    return paths, tables[0] if tables else None


def _is_stored(value: object) -> bool:
    return _is_path(value) or isinstance(value, Store)


def _fixed(keep: Any, compute: Compute) -> tuple[Iterator[Any], bool]:
    """The parts of a table, and whether that is a solution or a list of names."""
    labels = getattr(keep, "column_names", getattr(keep, "columns", ()))
    is_solution = {"vertex", "answer"} <= set(labels)
    if not is_solution and len(labels) > 1:
        raise ValueError("keep is one column of names, or a solution with vertex and answer")
    names = list(keep) if isinstance(keep, AbstractSet) else keep
    parts: Iterator[Any] = Frame(keep, compute).parts if is_solution else vertex_parts(names)
    if not (first := list(itertools.islice(parts, 1))):
        raise ValueError("keep names no vertex")
    return itertools.chain(first, parts), is_solution


def _table(
    source: Any, groups: bool, columns: Sequence[str | int] | None, compute: Compute
) -> Frame:
    frame = Frame(source, compute)
    if frame.has_rows and not groups:
        if len(frame.labels) < 2:
            raise ValueError("an edge needs two columns, and there is one")
        if isinstance(source, np.ndarray) and source.shape[1:] > (3,) and not columns:
            raise ValueError(
                f"an array of edges has a row for each, of two or three values, and this is "
                f"{source.shape}; transpose it, pass columns=, or give a matrix as a SciPy "
                f"sparse one"
            )
    return frame


def _several(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _listed(given: str | Sequence[str | int] | None) -> Sequence[str | int] | None:
    """One string holds columns as the command's option does, and as messages advise."""
    return given.split(",") if isinstance(given, str) else given


def _joined(columns: Sequence[str | int] | None, column: Callable[[str | int], str]) -> str | None:
    return ",".join(map(column, columns)) if columns else None


def _pair(name: str, given: str | Sequence[str | int] | None) -> Sequence[str | int] | None:
    """Two columns."""
    pair = _listed(given)
    if pair is not None and len(pair) != 2:
        raise ValueError(f"{name} is a pair, such as ('buyer', 'seller'), not {given!r}")
    return pair


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _files(source: Any) -> list[str]:
    paths = source if isinstance(source, list | tuple) else [source]
    return [os.fsdecode(path) for path in paths] if all(map(_is_path, paths)) else []

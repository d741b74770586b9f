"""`graphq.pack`."""

from __future__ import annotations

import contextlib
import errno
import logging
import os
import warnings
from collections.abc import Sequence
from typing import Any, Literal, TypedDict, Unpack

from . import _native
from ._edges import Meaning, batches_of
from ._options import whole
from ._spill import spilled
from ._store import Store, StrPath, default_path

# Starts the lines of a summary that say that the input may have meant another graph.
WARNING = "warning: "


class FileOptions(TypedDict, total=False):
    """The options of `graphpack import` that only files have a use for."""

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
    unweighted: bool = False,
    abs: bool = False,
    bipartite: bool = False,
    unipartite: bool = False,
    type_columns: str | Sequence[str | int] | None = None,
    lists: str | None = None,
    vertices: Any = None,
    priority: Any = None,
    priority_columns: str | Sequence[str | int] | None = None,
    lowest_first: bool = False,
    stable: bool = False,
    groups: bool = False,
    min_weight: float | None = None,
    force: bool = False,
    backend: Literal["mmap", "rocksdb"] = "mmap",
    memory: int | str | None = None,
    threads: int | None = None,
    tmp: StrPath | None = None,
    **file_options: Unpack[FileOptions],
) -> Store:
    """Packs a graph into a new store at `path`, which may be an s3:// URL, and opens that.

    `source` is a file, a folder or a list of files; a list of edges or a NumPy array with a row
    for each; a pandas, Polars, Dask or Arrow table; a SciPy sparse matrix; or a NetworkX graph. The
    options are those of `graphpack import`, but a column that is given as an integer counts from
    0. `vertices` adds vertices that may have no edge: a file of them beside files, else a list.
    `priority` is a file, a Series or a dict of scores by name, or a table of names and scores.
    What was detected, merged and dropped is logged to "graphq", at the level INFO. A doubt about
    the graph is a warning. A file may be a URL, given as a string.
    """
    path = default_path(path)
    if unknown := file_options.keys() - FileOptions.__optional_keys__:
        raise TypeError(f"pack() got an unexpected keyword argument {min(unknown)!r}")
    columns = _listed(columns) if groups else _pair("columns", columns)
    type_columns = _pair("type_columns", type_columns)
    if bool(bipartite) + bool(unipartite) + bool(type_columns) > 1:
        raise ValueError("pass only one of bipartite, unipartite and type_columns")
    if unweighted and weight_column is not None:
        raise ValueError("pass either weight_column or unweighted")
    if not force and not isinstance(path, str) and os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, f"{path} exists; pass force=True to replace a store")
    options: dict[str, Any] = {"force": force, "backend": backend, "memory": memory, "tmp": tmp}
    options["threads"] = whole("threads", threads, 1, 4097)
    options.update(lowest_first=lowest_first, stable=stable, groups=groups, min_weight=min_weight)
    options["priority_columns"] = _joined(_pair("priority_columns", priority_columns))
    files, holds_scores = _files(source), not (priority is None or _is_path(priority))
    if file_options and not files:
        raise TypeError(f"{min(file_options)} applies only to files")
    if files and vertices is not None and not _is_path(vertices):
        raise TypeError("beside files, vertices is the path of a file")
    with contextlib.ExitStack() as stack:
        if holds_scores or (groups and not files):
            beside = os.path.dirname(path) if os.path.isabs(path) else None
            spill = stack.enter_context(spilled(beside if tmp is None else os.fspath(tmp)))
            priority = spill.scores(priority) if holds_scores else priority
            if groups and not files:
                files = [spill.table("groups", source)]
                if vertices is not None:
                    vertices = spill.vertices(vertices)
        options["priority"] = priority
        if files:
            options.update(
                columns=_joined(columns),
                weight_column=None if weight_column is None else _counted_from_one(weight_column),
                unweighted=unweighted,
                abs=abs,
                bipartite=bipartite,
                unipartite=unipartite,
                type_columns=_joined(type_columns),
                lists=lists,
                vertices=vertices,
                **file_options,
            )
            if "column" in file_options:
                options["column"] = _counted_from_one(file_options["column"])
            summary, doubts = _native.pack_files(files, str(path), options), []
        else:
            meaning = Meaning(
                columns, weight_column, type_columns, unweighted, abs, bipartite, unipartite, lists
            )
            batches = batches_of(source, vertices, meaning)
            summary, doubts = _native.pack_batches(*batches, str(path), options), meaning.doubts
    logging.getLogger("graphq").info("%s", summary)
    told = (line for line in summary.splitlines() if line.startswith(WARNING))
    for doubt in [*doubts, *(line.removeprefix(WARNING) for line in told)]:
        warnings.warn(doubt, stacklevel=2)
    return Store(path, memory=memory, threads=threads)


def _listed(given: str | Sequence[str | int] | None) -> Sequence[str | int] | None:
    """One string holds columns as the command's option does, and as messages advise."""
    return given.split(",") if isinstance(given, str) else given


def _joined(columns: Sequence[str | int] | None) -> str | None:
    return ",".join(map(_counted_from_one, columns)) if columns else None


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


def _counted_from_one(column: str | int) -> str:
    return column if isinstance(column, str) else str(column + 1)

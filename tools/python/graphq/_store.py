"""An open store, and the questions that it answers."""

from __future__ import annotations

import json
import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, TypedDict, TypeVar, Unpack, cast, overload

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from . import _native as native
from ._columns import columns_of, names_of, to_arrow
from ._errors import OverBudgetError, StoreError
from ._frames import Frame, counted_from_one, explained
from ._new import Columns, NewItems, NewOptions
from ._options import Options, Plan, checked_options, listed, spelt_eps, whole
from ._partitions import all_at_once
from ._results import To, edges_to_pandas, to_pandas, to_table, wants_arrow

StrPath: TypeAlias = str | os.PathLike[str]
Io: TypeAlias = Literal["auto", "mmap", "direct"]
Vertex: TypeAlias = int | str | np.integer[Any]
Name: TypeAlias = int | str
_Result = TypeVar("_Result")


class Resources(TypedDict):
    io: Io
    memory: int | str | None
    threads: int | None
    cache: str | None
    cache_size: int | str | None


class _AskOptions(NewOptions, total=False):
    new: bool
    columns: Columns | None
    ids: bool
    plan: Plan


class _SolveOptions(Options, total=False):
    pairs: bool
    sizes: bool


def default_path(path: StrPath | None) -> Path | str:
    """A URL as it is, or else a path that means the same in another folder or process."""
    path = os.environ.get("GRAPHQ_STORE") or "graph.gpk" if path is None else path
    if isinstance(path, str) and re.match("[A-Za-z0-9]{2,}://", path):
        return path
    return Path(path).absolute()


def open(
    path: StrPath | None = None,
    *,
    io: Io = "auto",
    memory: int | str | None = None,
    threads: int | None = None,
    cache: StrPath | None = None,
    cache_size: int | str | None = None,
) -> Store:
    """Opens the store at a path or a URL, by default `$GRAPHQ_STORE` or else graph.gpk.

    `io="auto"` maps a store that fits `memory`, and reads a larger one directly. `memory`, in
    bytes or like "4G", is for the store and one call's work, beside its arguments and results.
    For an http://, https:// or s3:// URL, the folder `cache` keeps up to `cache_size` of what is
    fetched, for later runs and other processes.
    """
    return Store(path, io=io, memory=memory, threads=threads, cache=cache, cache_size=cache_size)


class Store:
    """A packed graph. Threads may share it, and it pickles as its path.

    All questions take the options `order`, `seed`, `eps`, `rounds`, `max_probes`, `min_weight`
    (`max_weight` on distances) and `capacity`.
    Those that are about one vertex or edge raise `KeyError` if the graph lacks it,
    and `OverBudgetError` if they use up `max_probes`.
    """

    def __init__(
        self,
        path: StrPath | None = None,
        *,
        io: Io = "auto",
        memory: int | str | None = None,
        threads: int | None = None,
        cache: StrPath | None = None,
        cache_size: int | str | None = None,
    ) -> None:
        """As `graphq.open`."""
        self._path = default_path(path)
        self._resources = Resources(
            io=io,
            memory=memory,
            threads=whole("threads", threads, 1, 4097),
            cache=None if cache is None else os.path.abspath(cache),
            cache_size=cache_size,
        )
        self._identity: tuple[str, int] | None = None
        self._open()

    def _open(self) -> None:
        given = self._resources
        memory, cache_size = (
            None if size is None else str(size)
            for size in (given["memory"], given.get("cache_size"))
        )
        if isinstance(self._path, Path):
            self._path.stat()  # For a plain FileNotFoundError.
        handle = native.Store(
            str(self._path), given["io"], memory, given["threads"], given.get("cache"), cache_size
        )
        found = handle.identity()
        if self._identity not in (None, found):
            raise StoreError(_mismatch(self.path, found, self._identity))
        self._identity, self._process = found, os.getpid()
        self._handle: native.Store | None = handle

    @property
    def _native(self) -> native.Store:
        # A fork may have caught another thread with a lock of the page cache in its hand.
        if self._handle is not None and self._process != os.getpid():
            self._open()
        if self._handle is None:
            raise ValueError(f"the store {self.path} is closed")
        return self._handle

    def __getstate__(self) -> tuple[str, Resources, tuple[str, int] | None]:
        return str(self._path), self._resources, self._identity

    def __setstate__(self, state: tuple[str, Resources, tuple[str, int] | None]) -> None:
        path, self._resources, self._identity = state
        self._path = default_path(path)
        self._open()

    def __repr__(self) -> str:
        if self._handle is None:
            return f"<graphq.Store {str(self.path)!r}, closed>"
        counts = "{vertices:,} vertices, {edges:,} edges".format_map(self.info)
        return f"<graphq.Store {str(self.path)!r}: {counts}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the file and the memory, once calls on other threads have ended."""
        self._handle = None

    @property
    def path(self) -> Path | str:
        """Its absolute path, or its URL as a string, without any password or query string."""
        return (
            self._path if isinstance(self._path, Path) else native.Store.without_secrets(self._path)
        )

    @property
    def info(self) -> dict[str, Any]:
        """What `graphpack info --json` prints: `vertices`, `edges`, `fingerprint` and more."""
        return dict(json.loads(self._native.info()))

    @overload
    def ask(
        self,
        kind: str,
        vertices: Any,
        *,
        to: Literal["pandas"] = ...,
        **options: Unpack[_AskOptions],
    ) -> pd.DataFrame: ...
    @overload
    def ask(
        self, kind: str, vertices: Any, *, to: Literal["arrow"], **options: Unpack[_AskOptions]
    ) -> pa.Table: ...
    def ask(
        self,
        kind: str,
        vertices: Any,
        *,
        ids: bool = False,
        plan: Plan = "local",
        new: bool = False,
        columns: Columns | None = None,
        to: To = "pandas",
        **options: Unpack[NewOptions],
    ) -> Any:
        """Asks `kind` of each vertex, or of each pair, and returns a row for each, in order.

        `vertices` is a list, an array or a Series; pairs are tuples, or two columns. A Series or
        DataFrame lends the result its index. The columns are `query`, `answer`, `status`,
        `probes`, `disk_probes` and `radius`. A row whose status is not "ok" has no answer.
        With `ids`, the rows start with `vertex`, or `source` and `target`, as they were given.
        `plan="auto"` solves the whole problem instead, where that is cheaper, and gives no costs.
        `to="arrow"` gives the same columns as a `pyarrow.Table` of plain types.

        With `new`, on a store of groups, `vertices` is a table of new items, whose `columns` are
        read as `pack` reads them. Each is answered as if it alone had been added, after all others.
        """
        rows = self._ask(
            kind, vertices, ids=ids, plan=plan, new=new, columns=columns, to=to, options=options
        )
        return warned(rows)

    def _ask(
        self,
        kind: str,
        vertices: Any,
        *,
        plan: Plan,
        options: Options,
        ids: bool = False,
        to: To = "pandas",
        new: bool = False,
        columns: Columns | None = None,
    ) -> tuple[Any, list[str]]:
        as_arrow = wants_arrow(to)
        if new:
            items = NewItems(vertices, columns, options)
            checked = checked_options(items.options, plan)
            given = {"vertex": items.ids()} if ids else {}
            with explained([items.frame]):
                table, cautions = self._native.ask_new(kind, items.parts(), items.reading, checked)
        elif columns is not None:
            raise TypeError("columns needs new=True")
        else:
            checked, given = checked_options(options, plan), _arguments(kind, vertices)
            arguments = pa.table({heading: to_arrow(column) for heading, column in given.items()})
            table, cautions = self._native.ask(kind, arguments, checked)
        leading = enumerate(given.items() if ids else ())
        if as_arrow:
            rows = to_table(table)
            for place, (heading, column) in leading:
                rows = rows.add_column(place, heading, _decoded(to_arrow(column)))
            return rows, cautions
        index = vertices.index if isinstance(vertices, pd.Series | pd.DataFrame) else None
        costs = ("probes", "disk_probes", "radius")
        rows = to_pandas(table, index, () if plan == "local" else costs)
        for place, (heading, column) in leading:
            rows.insert(place, heading, _as_given(column))
        return rows, cautions

    @overload
    def solve(
        self, problem: str, *, to: Literal["pandas"] = ..., **options: Unpack[_SolveOptions]
    ) -> pd.DataFrame: ...
    @overload
    def solve(
        self, problem: str, *, to: Literal["arrow"], **options: Unpack[_SolveOptions]
    ) -> pa.Table: ...
    def solve(
        self,
        problem: str,
        *,
        pairs: bool = False,
        sizes: bool = False,
        to: To = "pandas",
        **options: Unpack[Options],
    ) -> Any:
        """Every `vertex`, with the `answer` that `ask` gives. No budget applies.

        With `pairs`, the columns are `source`, `target` and `weight`: a row for each matched edge,
        or for each vertex that `cluster` drops and the one that stands for it.
        With `sizes`, `cluster`, `component` and `link` also give each cluster's `size`.
        The frame's `attrs` hold the solution's `size`, `weight` or `colors`, its `guarantee`
        and its `proved_share`. With `to="arrow"` they are JSON, in the schema's metadata `graphq`.
        """
        as_arrow, checked = wants_arrow(to), checked_options(options)
        table, summary = warned(self._native.solve(problem, pairs, sizes, checked))
        if as_arrow:
            return to_table(table).replace_schema_metadata({"graphq": summary})
        solution = to_pandas(table)
        solution.attrs = json.loads(summary)
        return solution

    def check(
        self,
        problem: str,
        table: Any,
        *,
        column: str | int | None = None,
        answer_column: str | int | None = None,
        **options: Unpack[Options],
    ) -> dict[str, Any]:
        """Holds a whole solution, from any program, against the problem's definition.

        `table` is a table of vertices and answers, a Series or a dict by vertex, or a file. The
        keys include `valid`, `violations` and `first_violations`: a violation raises nothing.
        """
        checked = checked_options(options)
        solution: Any
        named: Callable[[str | int], str]
        if isinstance(table, str | os.PathLike):
            solution, named = os.fsdecode(table), counted_from_one
        else:
            frame = Frame.by_name(table, ("vertex", "answer"), all_at_once)
            if not frame.has_rows:
                raise ValueError("the table has no rows")
            solution, named = frame.parts, frame.column
        first, second = (None if one is None else named(one) for one in (column, answer_column))
        verdict = warned(self._native.check(problem, solution, (first, second), checked))
        return dict(json.loads(verdict))

    @overload
    def edges(self, *, to: Literal["pandas"] = ...) -> pd.DataFrame: ...
    @overload
    def edges(self, *, to: Literal["arrow"]) -> pa.Table: ...
    def edges(self, *, to: To = "pandas") -> Any:
        """The rows of `graphpack export`: `source`, `target` and any `weight`, each edge once.

        A vertex with no edge has a loop, so that `pack` makes the same graph of them. A store of
        groups gives `item` and `group`. The rows pass through a temporary file.
        """
        as_arrow = wants_arrow(to)
        with tempfile.TemporaryDirectory(prefix="graphq-") as folder:
            warned(self._native.export(path := os.path.join(folder, "edges.parquet")))
            with pq.ParquetFile(path) as file:
                edges = file.read()
        return edges if as_arrow else edges_to_pandas(edges)

    def estimate(
        self,
        problem: str,
        *,
        error: float = 0.01,
        confidence: float = 0.95,
        sample_seed: int | None = None,
        **options: Unpack[Options],
    ) -> dict[str, Any]:
        """The size of `mis` or of a matching, or the weight of `mwm`, from sampled queries.

        The keys include `estimate`, `low`, `high` and `samples`. `error` is the interval's
        half-width, as a share of the number of vertices.
        """
        precision = (error, confidence, whole("sample_seed", sample_seed, 0, 1 << 64))
        summary = warned(self._native.estimate(problem, *precision, checked_options(options)))
        return dict(json.loads(summary))

    def sweep(
        self,
        problem: str,
        *,
        min_weight: Iterable[float] | None = None,
        max_weight: Iterable[float] | None = None,
        report: StrPath | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """A row for each `threshold`, with the counts of its solution, such as `clusters`.

        By default, twenty thresholds span the store's weights. `report` names a page for the plots.
        """
        thresholds = [
            None if given is None else listed(given) for given in (min_weight, max_weight)
        ]
        checked, page = checked_options(cast(Options, options)), _spelt(report)
        return to_pandas(
            warned(self._native.sweep(problem, thresholds, page, checked)),
            None,
            ("weight", "colors"),
        )

    def bench(
        self,
        ask: str | Iterable[str],
        *,
        count: int = 10_000,
        order: str | Iterable[str] | None = None,
        eps: float | Fraction | str | Iterable[float | Fraction | str] | None = None,
        io: Io | Iterable[Io] | None = None,
        threads: int | Iterable[int] | None = None,
        report: StrPath | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """The rate and the costs of `count` sampled queries, as `graphq bench` measures them.

        There is a row for each kind in `ask`, and each combination of the other lists.
        `report` names a page for the plots.
        """
        lists = [listed(ask), listed(order), list(map(spelt_eps, listed(eps))), listed(io)]
        numbers = [whole("threads", number, 1, 4097) for number in listed(threads)]
        queries, checked = (
            whole("count", count, 1, 1 << 64),
            checked_options(cast(Options, options)),
        )
        rows = warned(self._native.bench(lists, numbers, queries, _spelt(report), checked))
        costs = [
            f"{cost}_{of}" for cost in ("probes", "disk_probes") for of in ("mean", "p99", "max")
        ]
        return to_pandas(rows, None, tuple(costs))

    def _query(self, kind: str, options: Options, *arguments: object) -> Any:
        if len(arguments) not in (1, 2):
            raise TypeError(f"{kind} takes a vertex, or the two ends of an edge")
        names = [name or "" for name in names_of(arguments)]
        status, answer = warned(self._native.query(kind, names, checked_options(options)), depth=2)
        if status == "ok":
            return answer
        query = f"{kind}({', '.join(f'{argument!r:.80}' for argument in arguments)})"
        if status == "over-budget":
            raise OverBudgetError(f"{query} went over budget; raise max_probes, or use solve")
        if status == "bad-query" and kind == "probe":
            raise ValueError(f"{query}: a port is a number from 1")
        raise KeyError(f"{query}: the graph has no such {'edge' if 'edge' in status else 'vertex'}")

    def degree(self, vertex: Vertex, /, **options: Unpack[Options]) -> int:
        """The number of its neighbours."""
        return int(self._query("degree", options, vertex))

    def neighbors(self, vertex: Vertex, /, **options: Unpack[Options]) -> list[Name]:
        """Its neighbours, in port order."""
        return list(self._query("neighbors", options, vertex))

    def probe(
        self, vertex: Vertex, port: int, /, **options: Unpack[Options]
    ) -> tuple[Name, int] | None:
        """The neighbour behind `port`, counted from 1, and its port back; None past the degree."""
        found: tuple[Name, int] | None = self._query("probe", options, vertex, port)
        return found

    def edge(self, u: Vertex, v: Vertex, /, **options: Unpack[Options]) -> bool:
        """Whether the two are neighbours."""
        return bool(self._query("edge", options, u, v))

    def orient(self, u: Vertex, v: Vertex, /, **options: Unpack[Options]) -> Name:
        """The endpoint that the edge points to: the earlier one in `order`."""
        head: Name = self._query("orient", options, u, v)
        return head

    def mis(self, vertex: Vertex, /, **options: Unpack[Options]) -> bool:
        """Whether it is in the maximal independent set."""
        return bool(self._query("mis", options, vertex))

    def cluster(self, vertex: Vertex, /, **options: Unpack[Options]) -> Name:
        """The kept vertex that stands for it: itself, or its earliest neighbour in `mis`."""
        kept: Name = self._query("cluster", options, vertex)
        return kept

    def component(self, vertex: Vertex, /, **options: Unpack[Options]) -> Name:
        """The first vertex of its connected component."""
        first: Name = self._query("component", options, vertex)
        return first

    def link(self, vertex: Vertex, /, **options: Unpack[Options]) -> Name:
        """The first vertex of its entity, which holds at most one vertex of each source."""
        first: Name = self._query("link", options, vertex)
        return first

    def weight(self, u: Vertex, v: Vertex, /, **options: Unpack[Options]) -> float:
        """The weight of the edge."""
        return float(self._query("weight", options, u, v))

    def color(self, vertex: Vertex, /, **options: Unpack[Options]) -> int:
        """A colour from 1 to its degree + 1, cheap among hubs too."""
        return int(self._query("color", options, vertex))

    def first_fit(self, vertex: Vertex, /, **options: Unpack[Options]) -> int:
        """Its greedy colour: fewer colours, and cheap on roads and meshes only."""
        return int(self._query("first-fit", options, vertex))

    def linial(self, vertex: Vertex, /, **options: Unpack[Options]) -> int:
        """A colour from 1 to (4Δ+2)², by Linial's steps."""
        return int(self._query("linial", options, vertex))

    def linial_cv(self, vertex: Vertex, /, **options: Unpack[Options]) -> int:
        """A colour from 1 to (4Δ+2)², by Even, Medina and Ron's construction."""
        return int(self._query("linial-cv", options, vertex))

    @overload
    def matching(self, vertex: Vertex, /, **options: Unpack[Options]) -> Name | None: ...
    @overload
    def matching(self, u: Vertex, v: Vertex, /, **options: Unpack[Options]) -> bool: ...
    def matching(self, /, *ends: Vertex, **options: Unpack[Options]) -> Any:
        """A vertex's partner in the maximal matching, or whether an edge is in it."""
        return self._query("matching", options, *ends)

    @overload
    def mcm(self, vertex: Vertex, /, **options: Unpack[Options]) -> Name | None: ...
    @overload
    def mcm(self, u: Vertex, v: Vertex, /, **options: Unpack[Options]) -> bool: ...
    def mcm(self, /, *ends: Vertex, **options: Unpack[Options]) -> Any:
        """A vertex's partner in the near-maximum matching, or whether an edge is in it."""
        return self._query("mcm", options, *ends)

    @overload
    def mwm(self, vertex: Vertex, /, **options: Unpack[Options]) -> Name | None: ...
    @overload
    def mwm(self, u: Vertex, v: Vertex, /, **options: Unpack[Options]) -> bool: ...
    def mwm(self, /, *ends: Vertex, **options: Unpack[Options]) -> Any:
        """A vertex's partner in the near-maximum-weight matching, or whether an edge is in it."""
        return self._query("mwm", options, *ends)


def warned(outcome: tuple[_Result, list[str]], depth: int = 1) -> _Result:
    """A job's result. Its warnings go to the caller who is `depth` calls above ours."""
    result, cautions = outcome
    for caution in cautions:
        warnings.warn(caution, stacklevel=depth + 2)
    return result


def _arguments(kind: str, vertices: Any) -> dict[str, Any]:
    """The one or two columns of some queries, under the headings that `ids` gives them."""
    columns = columns_of(vertices)
    # An empty list does not show whether it is one of pairs.
    if (
        isinstance(vertices, list)
        and not vertices
        and kind in ("edge", "orient", "probe", "weight")
    ):
        columns *= 2
    if len(columns) not in (1, 2):
        raise ValueError(f"give one column of vertices, or two for pairs, not {len(columns)}")
    pair = ["vertex", "port"] if kind.lower() == "probe" else ["source", "target"]
    return dict(zip(pair if len(columns) == 2 else ["vertex"], columns, strict=True))


def _decoded(column: Any) -> Any:
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def _spelt(path: StrPath | None) -> str | None:
    return None if path is None else os.fspath(path)


def _as_given(column: Any) -> Any:
    """Without any index, so that it goes into a frame by position."""
    if isinstance(column, pd.Series | pd.Index):
        return column.array
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column.to_pandas(integer_object_nulls=True).array
    # Left to guess, pandas would make floats of integers beside a None.
    return pd.array(column) if isinstance(column, list) and None in column else column


def _mismatch(path: Path | str, found: tuple[str, int], expected: Any) -> str:
    if found[0] == expected[0]:
        return f"{path} has the same graph, but updates numbered it otherwise; copy the store again"
    return (
        f"{path} holds another graph: its fingerprint is {found[0]}, not {expected[0]}; "
        "copy the store again, or open it anew"
    )

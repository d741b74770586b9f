"""Queries on a Dask cluster."""

from __future__ import annotations

import contextlib
from typing import Any, Unpack

import dask.config
import dask.dataframe as dd
import distributed
import pandas as pd

from ._new import Columns, NewOptions
from ._options import Plan
from ._store import Io, Store, StrPath
from ._workers import Question

__all__ = ["ask"]


def ask(
    path: StrPath,
    kind: str,
    series: dd.Series | dd.Index | dd.DataFrame,
    *,
    ids: bool = False,
    plan: Plan = "local",
    new: bool = False,
    columns: Columns | None = None,
    io: Io = "auto",
    memory: int | str | None = None,
    threads: int | None = 1,
    cache: StrPath | None = None,
    cache_size: int | str | None = None,
    **options: Unpack[NewOptions],
) -> dd.DataFrame:
    """`Store.ask` for each partition of a Dask Series, or of a DataFrame of pairs or new items.

    The result is lazy, and has the partitions and the index of `series`. This process and every
    worker need the store at `path`, shared, copied or at a URL. A worker opens it once, and raises
    `StoreError` if it is not the graph that is there now. `memory` is each worker's, by default
    half of its limit; `threads` is each task's. If there is no `Client`, and no scheduler is
    configured, this starts a `LocalCluster`. `cache` is a folder on each machine's own disk.
    """
    if not isinstance(series, dd.Series | dd.DataFrame):
        raise TypeError(f"expected a Dask Series or DataFrame, not {type(series).__name__}")
    with Store(
        path, io=io, memory=memory, threads=threads, cache=cache, cache_size=cache_size
    ) as store:
        keywords = {"ids": ids, "plan": plan, "new": new, "columns": columns, "options": options}
        question, empty = Question.of(store, kind, _with_index(series._meta), **keywords)
    _ensure_cluster()
    rows: dd.DataFrame = series.map_partitions(  # type: ignore[no-untyped-call]
        _answer, question, meta=empty, enforce_metadata=False
    )
    return rows


# Dask holds its default client only weakly.
_own_client: distributed.Client | None = None


def _ensure_cluster() -> None:
    """Its workers are threads: queries release the GIL, and processes would rerun the script."""
    global _own_client
    try:
        distributed.get_client()
    except ValueError:
        if dask.config.get("scheduler", None) is None:
            _own_client = distributed.Client(  # type: ignore[no-untyped-call]
                processes=False,
                protocol="tcp",
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )


def _with_index(vertices: Any) -> Any:
    return vertices.to_series() if isinstance(vertices, pd.Index) else vertices


def _answer(vertices: Any, question: Question) -> Any:
    return question.ask(_with_index(vertices), _half_of_worker_limit())


def _half_of_worker_limit() -> int | None:
    """Dask counts mapped pages, and ends a worker that passes its limit."""
    with contextlib.suppress(ValueError):
        return int(distributed.get_worker().memory_manager.memory_limit or 0) // 2 or None
    return None

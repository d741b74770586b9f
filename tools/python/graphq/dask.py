"""Queries on a Dask cluster. Oracles keep no state, so its workers need no coordination."""

from __future__ import annotations

import contextlib
import os
import threading
from dataclasses import dataclass, field
from typing import Any, Unpack

import dask.config
import dask.dataframe as dd
import distributed
import pandas as pd

from ._errors import StoreError
from ._options import Options, Plan
from ._store import Io, Resources, Store, StrPath, warned

__all__ = ["ask"]


def ask(
    path: StrPath,
    kind: str,
    series: dd.Series | dd.Index | dd.DataFrame,
    *,
    ids: bool = False,
    plan: Plan = "local",
    io: Io = "auto",
    memory: int | str | None = None,
    threads: int | None = 1,
    cache: StrPath | None = None,
    cache_size: int | str | None = None,
    **options: Unpack[Options],
) -> dd.DataFrame:
    """`Store.ask` for each partition of a Dask Series, or of a DataFrame of pairs.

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
        empty = warned(store._ask(kind, _with_index(series._meta), ids, plan, options))
        question = _Question(
            str(store._path), store._resources, store._native.identity(), kind, ids, plan, options
        )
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


@dataclass(frozen=True)
class _Question:
    """What a task needs beside its partition."""

    # A signed URL must not show in a worker's log.
    path: str = field(repr=False)
    resources: Resources
    identity: tuple[str, int]
    kind: str
    ids: bool
    plan: Plan
    options: Options


def _with_index(vertices: Any) -> Any:
    return vertices.to_series() if isinstance(vertices, pd.Index) else vertices


def _answer(vertices: Any, question: _Question) -> pd.DataFrame:
    """The client has given the warnings already."""
    asked = (question.kind, _with_index(vertices), question.ids, question.plan, question.options)
    return _store_for(question)._ask(*asked)[0]


# This process's stores by path, the last used last.
_stores: dict[str, tuple[object, Store]] = {}
_MOST_STORES = 4
_lock = threading.Lock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)


def _store_for(question: _Question) -> Store:
    key = (question.identity, question.resources)
    with _lock:
        kept_for, store = _stores.pop(question.path, (None, None))
        if store is None or kept_for != key or not _is_unchanged(store):
            resources = question.resources.copy()
            resources["memory"] = resources["memory"] or _half_of_worker_limit()
            store = Store.__new__(Store)
            store.__setstate__((question.path, resources, question.identity))
        _stores[question.path] = (key, store)
        if len(_stores) > _MOST_STORES:
            del _stores[next(iter(_stores))]
        return store


def _is_unchanged(store: Store) -> bool:
    with contextlib.suppress(StoreError):
        store._native.check_unchanged()
        return True
    return False


def _half_of_worker_limit() -> int | None:
    """Dask counts mapped pages, and ends a worker that passes its limit."""
    with contextlib.suppress(ValueError):
        return int(distributed.get_worker().memory_manager.memory_limit or 0) // 2 or None
    return None

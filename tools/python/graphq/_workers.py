"""One question, asked in many processes. Oracles keep no state, so those need no coordination."""

from __future__ import annotations

import contextlib
import os
import socket
import threading
from dataclasses import dataclass, field
from typing import Any

from ._errors import StoreError
from ._store import Resources, Store, warned


@dataclass(frozen=True)
class Question:
    """What a task needs beside its rows."""

    # A signed URL must not show in a worker's log.
    path: str = field(repr=False)
    resources: Resources
    identity: tuple[str, int]
    kind: str
    # Those of `Store.ask`.
    keywords: dict[str, Any]
    # What the driver has been warned of.
    warnings: list[str]

    @classmethod
    def of(cls, store: Store, kind: str, no_rows: Any, **keywords: Any) -> tuple[Question, Any]:
        """With the answer for `no_rows`, which has the types. So mistakes raise before any task."""
        empty, warnings = store._ask(kind, no_rows, **keywords)
        warned((None, warnings), depth=2)
        identity = store._native.identity()
        return cls(str(store._path), store._resources, identity, kind, keywords, warnings), empty

    def ask(self, rows: Any, default_memory: int | None) -> Any:
        resources = self.resources.copy()
        resources["memory"] = resources["memory"] or default_memory
        answers, warnings = _store_for(self, resources)._ask(self.kind, rows, **self.keywords)
        return warned((answers, [text for text in warnings if text not in self.warnings]))


# This process's stores, the last used last.
_stores: dict[tuple[str, str], tuple[object, Store]] = {}
_MOST_STORES = 4
_lock = threading.Lock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)


def _store_for(question: Question, resources: Resources) -> Store:
    # An open store keeps one whole solution, so questions that take turns must not share it.
    is_whole = question.keywords["plan"] == "whole"
    slot = (question.path, repr((question.kind, question.keywords)) if is_whole else "")
    wanted = (question.identity, resources)
    with _lock:
        kept_for, store = _stores.pop(slot, (None, None))
        if store is None or kept_for != wanted or not _is_unchanged(store):
            store = _opened(question, resources)
        _stores[slot] = (wanted, store)
        if len(_stores) > _MOST_STORES:
            del _stores[next(iter(_stores))]
        return store


def _opened(question: Question, resources: Resources) -> Store:
    store = Store.__new__(Store)
    try:
        store.__setstate__((question.path, resources, question.identity))
    except OSError as error:
        host = socket.gethostname()
        error.add_note(f"This was a worker on {host}. Each needs the driver's store at that path.")
        raise
    return store


def _is_unchanged(store: Store) -> bool:
    with contextlib.suppress(StoreError):
        store._native.check_unchanged()
        return True
    return False

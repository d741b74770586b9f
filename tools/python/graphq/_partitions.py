"""The ways to compute the partitions of a Dask frame, for a reader who takes them in order."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

Compute: TypeAlias = Callable[[Any], Iterator[pd.DataFrame]]


def each_alone(frame: Any) -> Iterator[pd.DataFrame]:
    """For a reader who stops early. What the partitions share is computed again for each."""
    return (partition.compute() for partition in frame.to_delayed())


def all_at_once(frame: Any, tmp: Any = None) -> Iterator[pd.DataFrame]:
    """Runs each task once. The partitions wait in a cluster, or else in files under `tmp`."""
    import dask.base
    from dask.delayed import delayed

    scheduler = dask.base.get_scheduler(collections=[frame])  # type: ignore[no-untyped-call]
    # That of a cluster is a method of its client.
    if client := getattr(scheduler, "__self__", None):
        futures = client.compute(frame.to_delayed())[::-1]
        while futures:
            yield futures.pop().result()
        return
    with tempfile.TemporaryDirectory(prefix=".graphq-", dir=tmp) as holder:
        (folder := Path(holder, "partitions")).mkdir()
        save, partitions = delayed(pd.DataFrame.to_pickle), frame.to_delayed()
        files = [folder / str(number) for number in range(len(partitions))]
        try:
            dask.base.compute(*map(save, partitions, files))  # type: ignore[no-untyped-call]
        except BaseException:
            # Dask lets its other tasks run on, and they must add no file while all are removed.
            folder.rename(folder.with_name("given-up"))
            raise
        for file in files:
            yield pd.read_pickle(file)
            file.unlink()

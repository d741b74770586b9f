"""Queries on a Spark cluster."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Unpack

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema
from pyspark.sql.types import StructType

from ._new import NewOptions
from ._options import Plan
from ._store import Io, Store, StrPath
from ._workers import Question

__all__ = ["ask"]

# Spark starts a Python worker for each core, and each would else take half of the machine.
_WORKER_MEMORY = 1 << 30

# Spark's batches are joined up to this size, since queries that are asked together share reads.
_BATCH_BYTES = 16 << 20


def ask(
    frame: DataFrame,
    column: str | Sequence[str],
    kind: str,
    store: StrPath | Store,
    *,
    plan: Plan = "local",
    new: bool = False,
    io: Io = "auto",
    memory: int | str | None = None,
    threads: int | None = 1,
    cache: StrPath | None = None,
    cache_size: int | str | None = None,
    **options: Unpack[NewOptions],
) -> DataFrame:
    """`frame` with the columns `answer`, `status`, `probes`, `disk_probes` and `radius` added.

    `column` holds the vertices. Give two for pairs, or with `new` the item's and its groups'.
    The result is lazy. The driver and every executor need the `store` at the same path, or at a
    URL. Each Python worker opens it once, and raises `StoreError` if it is not the graph that is
    there now. `memory` is each Python worker's, by default 1 GiB, and `threads` each task's.
    """
    if not isinstance(frame, DataFrame):
        raise TypeError(f"expected a Spark DataFrame, not {type(frame).__name__}")
    # A new item may be spelt from any columns, as in `band+hash`, and the library finds those.
    read = frame.columns if new else [column] if isinstance(column, str) else list(column)
    for name in read:
        if frame.columns.count(name) != 1:
            raise ValueError(f"the frame must have one column {name!r}, and has {frame.columns}")
    no_rows = to_arrow_schema(StructType([frame.schema[name] for name in read])).empty_table()
    path = store._path if isinstance(store, Store) else store
    with Store(
        path, io=io, memory=memory, threads=threads, cache=cache, cache_size=cache_size
    ) as opened:
        keywords = {"plan": plan, "new": new, "columns": column if new else None, "to": "arrow"}
        question, empty = Question.of(opened, kind, no_rows, **keywords, options=options)
    fields = [field for field in empty.schema if field.name != "query"]
    added = from_arrow_schema(pa.schema(map(_for_spark, fields)))
    if taken := {name.lower() for name in frame.columns} & set(added.names):
        raise ValueError(f"the frame has a column {min(taken)!r} already; rename it, or drop it")
    added_types = to_arrow_schema(added)

    def answer(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for rows in _joined(batches):
            answers = question.ask(rows.select(read), _WORKER_MEMORY)
            for field in added_types:
                rows = rows.append_column(field, answers[field.name].cast(field.type))
            yield from rows.to_batches()

    return frame.mapInArrow(answer, StructType(frame.schema.fields + added.fields))


def _for_spark(field: pa.Field) -> pa.Field:
    """Spark has no unsigned integers. It reads those of Parquet as these decimals too."""
    kind = field.type
    if kind == pa.uint64():
        kind = pa.decimal128(20, 0)
    elif pa.types.is_large_list(kind):
        kind = pa.large_list(_for_spark(kind.value_field))
    elif pa.types.is_struct(kind):
        kind = pa.struct(map(_for_spark, kind))
    return field.with_type(kind)


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    waiting, size = [], 0
    for batch in batches:
        waiting.append(batch)
        size += batch.nbytes
        if size >= _BATCH_BYTES:
            yield pa.Table.from_batches(waiting)
            waiting, size = [], 0
    if waiting:
        yield pa.Table.from_batches(waiting)

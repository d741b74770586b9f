"""Scores and groups in memory go to the import as Parquet, and so mean what a file would."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ._edges import BATCH_ROWS
from ._names import TEXT, columns_of, names_of, spell
from ._tables import Table


@contextlib.contextmanager
def spilled(folder: str | None) -> Iterator[Spill]:
    """A folder for such files. Errors then speak of what the user gave, and not of the file."""
    with tempfile.TemporaryDirectory(prefix=".graphq-", dir=folder) as path:
        try:
            yield Spill(Path(path))
        except (ValueError, OSError) as error:
            if path not in str(error) or getattr(error, "errno", None):
                raise
            raise ValueError(str(error).replace(f"{path}/", "")) from None


class Spill:
    """Writes tables, a batch at a time."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def scores(self, priority: Any) -> str:
        """A Series or a mapping has its names as keys; anything else is a table."""
        if isinstance(priority, Mapping):
            priority = list(priority.items())
        elif isinstance(priority, pd.Series):
            priority = pd.DataFrame({"name": priority.index, "score": priority.array})
        elif isinstance(priority, pd.DataFrame) and priority.shape[1] == 1:
            priority = priority.reset_index()
        return self.table("priority", priority)

    def vertices(self, vertices: Any) -> str:
        """The file of a list of names."""
        return self.table("vertices", pa.table({"vertex": names_of(columns_of(vertices)[0])}))

    def table(self, name: str, source: Any) -> str:
        """The file of any table that `pack` takes."""
        table, path = Table.of(source, BATCH_ROWS), self._folder / name
        headings = table.headings or [f"column {place}" for place in range(len(table.labels))]
        with contextlib.ExitStack() as stack:
            writer = None
            for part in table.parts:
                rows = pa.Table.from_arrays([_arrow(column) for column in part], headings)
                writer = writer or stack.enter_context(pq.ParquetWriter(path, rows.schema))
                writer.write_table(rows.cast(writer.schema), BATCH_ROWS)
        if writer is None:
            raise ValueError(f"{name} has no rows")
        return str(path)


def _arrow(column: Any) -> Any:
    """As in pandas, NaN is a missing value. Names of mixed types are spelt out."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column.cast(TEXT) if column.type == pa.string_view() else column
    try:
        return pa.array(column, from_pandas=True)
    except (OverflowError, pa.ArrowException):
        return pa.array([spell(value) or None for value in column], TEXT)

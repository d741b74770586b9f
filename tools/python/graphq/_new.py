"""New items: a table whose rows are looked up in a store of groups."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import pandas as pd
import pyarrow as pa

from ._columns import columns_of, to_arrow
from ._frames import Frame
from ._options import Options
from ._partitions import all_at_once

Columns: TypeAlias = str | Sequence[str | int]


class NewOptions(Options, total=False):
    """With `new=True`, also those keywords of `pack` that can matter to the spelling of a key."""

    missing: str | None
    lists: str | None
    numbers: Literal["value", "text"] | None
    where: str | Sequence[str] | None
    strict: bool
    allow: str | Sequence[str] | None


_READING = NewOptions.__optional_keys__ - Options.__optional_keys__


class NewItems:
    """A table of items and their groups, and how the library is to read it."""

    def __init__(self, table: Any, columns: Columns | None, options: Mapping[str, Any]) -> None:
        self._table, self.frame = table, Frame(table, all_at_once)
        self._columns = columns.split(",") if isinstance(columns, str) else list(columns or ())
        self.options: Any = {name: options[name] for name in options.keys() - _READING}
        self.reading = {name: options[name] for name in options.keys() & _READING}
        for name in ("where", "allow"):
            if isinstance(self.reading.get(name), str):
                self.reading[name] = [self.reading[name]]
        self.reading["columns"] = ",".join(map(self.frame.column, self._columns)) or None

    def parts(self) -> Iterator[Any]:
        """One with no rows still shows the columns, whose types settle that of the answers."""
        if self.frame.has_rows:
            return self.frame.parts
        if hasattr(self._table, "__arrow_c_stream__") and not isinstance(self._table, pd.DataFrame):
            return iter([pa.table(self._table)])
        return iter([pa.table(list(map(to_arrow, columns_of(self._table))), self.frame.headings)])

    def ids(self) -> Any:
        """The column of items, as it was given."""
        first, labels = self._columns[0] if self._columns else None, self.frame.labels
        place = labels.index(first) if first in labels else first
        columns = columns_of(self._table)
        if not isinstance(place, int) or len(columns) != len(labels):
            raise ValueError("with new=True, ids=True needs columns= to start with a plain column")
        return columns[place]

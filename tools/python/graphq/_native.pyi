from collections.abc import Iterator, Sequence
from typing import Any, NoReturn, TypeAlias, final

import pyarrow as pa

# The parts of a table.
_Parts: TypeAlias = Iterator[pa.Table | pa.RecordBatch]

VERSION: str

@final
class Table:
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...

@final
class Options:
    def __new__(cls, keywords: dict[str, object]) -> Options: ...

@final
class Store:
    def __new__(
        cls,
        path: str,
        io: str,
        memory: str | None,
        threads: int | None,
        cache: str | None,
        cache_size: str | None,
    ) -> Store: ...
    @staticmethod
    def without_secrets(url: str) -> str: ...
    def info(self) -> str: ...
    def identity(self) -> tuple[str, int]: ...
    def check_unchanged(self) -> None: ...
    # Each job gives its warnings beside its result.
    def ask(self, kind: str, arguments: pa.Table, options: Options) -> tuple[Table, list[str]]: ...
    def ask_new(
        self, kind: str, items: _Parts, reading: dict[str, Any], options: Options
    ) -> tuple[Table, list[str]]: ...
    def query(
        self, kind: str, arguments: Sequence[str], options: Options
    ) -> tuple[list[Any], list[str]]: ...
    def solve(
        self, problem: str, pairs: bool, sizes: bool, options: Options
    ) -> tuple[tuple[Table, str], list[str]]: ...
    def check(
        self,
        problem: str,
        solution: str | _Parts,
        columns: tuple[str | None, str | None],
        options: Options,
    ) -> tuple[str, list[str]]: ...
    def export(self, path: str) -> tuple[None, list[str]]: ...
    def sweep(
        self,
        problem: str,
        thresholds: Sequence[list[float] | None],
        report: str | None,
        options: Options,
    ) -> tuple[Table, list[str]]: ...
    def bench(
        self,
        lists: Sequence[list[str]],
        threads: list[int | None],
        count: int | None,
        report: str | None,
        options: Options,
    ) -> tuple[Table, list[str]]: ...
    def estimate(
        self,
        problem: str,
        error: float,
        confidence: float,
        sample_seed: int | None,
        options: Options,
    ) -> tuple[str, list[str]]: ...

def run_graphq(arguments: list[str]) -> NoReturn: ...
def run_graphpack(arguments: list[str]) -> NoReturn: ...
def names(column: pa.Table) -> list[str | None]: ...
def pack(
    graph: list[str] | tuple[_Parts, _Parts | None, int],
    scores: _Parts | None,
    fixed: tuple[_Parts, bool] | None,
    path: str,
    options: dict[str, Any],
) -> tuple[str, list[str]]: ...
def preview(
    graph: list[str] | tuple[_Parts, _Parts | None, int],
    scores: _Parts | None,
    options: dict[str, Any],
) -> tuple[list[str], list[Any], list[str], list[tuple[str, str | None]]]: ...

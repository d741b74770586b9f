from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

# Integers, or the offsets and bytes of strings.
_Names: TypeAlias = NDArray[np.int64] | tuple[NDArray[np.int64], NDArray[np.uint8]]
# A word for the kind of some values, then their arrays.
_Values: TypeAlias = tuple[Any, ...]
# Each column's values, and which of them are missing.
_Table: TypeAlias = dict[str, tuple[_Values, NDArray[np.bool_]]]
# Edges and their weights, or vertices alone.
_Batch: TypeAlias = tuple[_Names, _Names | None, NDArray[np.float64] | None]

VERSION: str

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
    def ask(
        self, kind: str, arguments: Sequence[_Names], options: Options
    ) -> tuple[_Table, list[str]]: ...
    def query(
        self, kind: str, arguments: Sequence[str], options: Options
    ) -> tuple[list[Any], list[str]]: ...
    def solve(
        self, problem: str, pairs: bool, options: Options
    ) -> tuple[tuple[_Table, str], list[str]]: ...
    def estimate(
        self,
        problem: str,
        error: float,
        confidence: float,
        sample_seed: int | None,
        options: Options,
    ) -> tuple[str, list[str]]: ...

def pack_files(inputs: Sequence[str], path: str, options: dict[str, Any]) -> str: ...
def pack_batches(
    batches: Iterator[_Batch], count: int, path: str, options: dict[str, Any]
) -> str: ...
def table_meaning(
    headings: Sequence[str],
    columns: Sequence[Sequence[str]],
    has_structs: bool,
    chosen: tuple[Sequence[int] | None, int | None, Sequence[int] | None],
    options: dict[str, Any],
) -> dict[str, Any]: ...

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

# Integers, or the offsets and bytes of strings.
_Names: TypeAlias = NDArray[np.int64] | tuple[NDArray[np.int64], NDArray[np.uint8]]
# The type of the names, their bits or offsets, and their bytes.
_NameColumn: TypeAlias = tuple[str, NDArray[np.uint64], NDArray[np.uint8]]
# The shape of the answers, which are missing, and their truths, numbers and names.
_Answers: TypeAlias = tuple[
    str, NDArray[np.bool_], NDArray[np.bool_], NDArray[np.uint64], _NameColumn
]
# Edges and their weights, or vertices alone.
_Batch: TypeAlias = tuple[_Names, _Names | None, NDArray[np.float64] | None]

VERSION: str

@final
class Options:
    def __new__(
        cls, order: str, seed: int, eps: str | None, rounds: int | None, max_probes: int | None
    ) -> Options: ...
    def warning(self, kind: str) -> str | None: ...

@final
class Store:
    def __new__(cls, path: str, io: str, memory: str | None, threads: int | None) -> Store: ...
    def info(self) -> str: ...
    def identity(self) -> tuple[str, int]: ...
    def check_unchanged(self) -> None: ...
    def name_type(self) -> str | None: ...
    def set_name_type(self, name: str) -> None: ...
    def ask(self, kind: str, arguments: Sequence[_Names], options: Options) -> dict[str, Any]: ...
    def query(self, kind: str, arguments: Sequence[str], options: Options) -> tuple[str, Any]: ...
    def solve(self, problem: str, options: Options) -> tuple[tuple[_NameColumn, _Answers], str]: ...
    def estimate(
        self,
        problem: str,
        error: float,
        confidence: float,
        sample_seed: int | None,
        options: Options,
    ) -> str: ...

def pack_files(inputs: Sequence[str], path: str, options: dict[str, Any]) -> str: ...
def pack_batches(
    batches: Iterator[_Batch], count: int, path: str, options: dict[str, Any]
) -> str: ...
def usual_columns(
    headings: Sequence[str], ends: Sequence[int] | None
) -> tuple[list[int], int | None, bool]: ...

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias, final

import numpy as np

from ._parts import Array, FileJob, FilePath, Parts, Progress, Target

# The shape, the index arrays, and the values or else the number of entries.
_Handed: TypeAlias = tuple[list[int], Any, Any]

__all__ = [
    "DuplicateError",
    "IndexWidthError",
    "Joiner",
    "Replacement",
    "Sorter",
    "__version__",
    "budget_bytes",
    "can_sum",
    "check_folder",
    "convert",
    "convert_file",
    "convert_mapped",
    "cores",
    "deflate",
    "einsum",
    "inflate",
    "read",
    "refresh",
    "stack",
    "sum",
    "unfold",
    "write",
]
__version__: str

class DuplicateError(ValueError): ...
class IndexWidthError(ValueError): ...

def can_sum(dtype: np.dtype[Any]) -> bool: ...
def cores() -> int: ...
def convert(
    parts: Parts, target: Target, duplicates: str, may_stay: bool, threads: int
) -> _Handed | None: ...
def convert_mapped(
    parts: Parts, target: Target, threads: int
) -> tuple[_Handed, tuple[Array, Array | None]]: ...
def unfold(parts: Parts, rows: list[int], columns: list[int], threads: int) -> _Handed: ...
def refresh(map: Sequence[Array], values: Array, out: Array, threads: int) -> None: ...
def einsum(
    expression: str, a: Parts, b: Parts, layout: str, stacked: bool, threads: int
) -> _Handed: ...
def sum(parts: Parts, axes: list[int], stacked: bool, threads: int) -> _Handed: ...
def stack(
    cells: list[Parts | None], arrangement: int | list[int] | None, target: Target, threads: int
) -> _Handed: ...
def read(
    path: FilePath,
    layout: str | None,
    keywords: dict[str, Any],
    progress: Progress | None,
    threads: int,
) -> tuple[str, _Handed, str | None, list[str]]: ...
def write(
    path: FilePath, parts: Parts, keywords: dict[str, Any], progress: Progress | None, threads: int
) -> list[str]: ...
def convert_file(
    job: FileJob, progress: Progress | None, threads: int
) -> tuple[list[str], list[str]]: ...
def budget_bytes(size: str, threads: int) -> tuple[int, int, int]: ...
def check_folder(temp_dir: FilePath | None) -> None: ...
def inflate(chunks: list[bytes], out: Array, width: int, threads: int) -> None: ...
def deflate(plain: Array, size: int, width: int, level: int, threads: int) -> list[bytes]: ...

@final
class Joiner:
    def __new__(
        cls, lanes: int, index: np.dtype[Any], dtype: np.dtype[Any], temp_dir: FilePath | None
    ) -> Joiner: ...
    def expect(self, entries: int) -> None: ...
    def push(self, lengths: Array, crd: Array, values: Array) -> None: ...
    def next_block(self, most: int) -> tuple[int, Array, Array, Array] | None: ...
    def close(self) -> None: ...

@final
class Replacement:
    def __new__(cls, target: FilePath, is_folder: bool) -> Replacement: ...
    @property
    def path(self) -> Path: ...
    def commit(self) -> None: ...
    def close(self) -> None: ...

@final
class Sorter:
    def __new__(
        cls,
        shape: tuple[int, int],
        index: np.dtype[Any],
        dtype: np.dtype[Any],
        may_sum: bool,
        memory: int,
        temp_dir: FilePath | None,
        threads: int,
    ) -> Sorter: ...
    def expect(self, entries: int) -> None: ...
    def push(self, lanes: Array, crd: Array, values: Array) -> None: ...
    def finish(self, progress: Progress | None) -> None: ...
    def next_block(self) -> list[Array] | None: ...
    def close(self) -> None: ...

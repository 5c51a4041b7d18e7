from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ._parts import Array, FilePath, Parts, Progress, Target

# The shape, the index arrays, and the values or else the number of entries.
_Handed: TypeAlias = tuple[list[int], Any, Any]

__all__ = [
    "DuplicateError",
    "IndexWidthError",
    "__version__",
    "can_sum",
    "convert",
    "convert_mapped",
    "cores",
    "einsum",
    "read",
    "refresh",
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
) -> tuple[_Handed, list[tuple[Array, Array | None]]]: ...
def refresh(map: Sequence[Array], values: Array, out: Array, threads: int) -> None: ...
def einsum(expression: str, a: Parts, b: Parts, stacked: bool, threads: int) -> _Handed: ...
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

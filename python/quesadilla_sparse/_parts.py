"""A tensor as bare arrays, which is all that the native half knows."""

import operator
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
FilePath: TypeAlias = str | os.PathLike[str]
# Takes the phase, the work done so far, and the work in all if that is known.
Progress: TypeAlias = Callable[[str, int, int | None], object]

INT32, INT64 = np.dtype(np.int32), np.dtype(np.int64)
INT32_MAX, INT64_MAX = 2**31 - 1, 2**63 - 1


class Parts(NamedTuple):
    """The arrays of a tensor. Its `indices` are all int32 or all int64, and are, by `layout`:

    - coo: a column for each axis;
    - csr and csc: indptr and indices;
    - csf: the pos array of each level of the `order`, and then the crd array of each.
    """

    layout: str
    shape: tuple[int, ...]
    indices: Sequence[Array]
    values: Array
    order: tuple[int, ...] | None = None

    def widened(self) -> "Parts":
        return self._replace(indices=[array.astype(INT64, copy=False) for array in self.indices])


class Target(NamedTuple):
    """What to make of a tensor. If it is `stacked`, coordinates are the rows of one array."""

    layout: str
    axes: tuple[int, ...] | None = None
    order: tuple[int, ...] | None = None
    selected: Sequence[tuple[int, Array]] = ()
    symmetric: str | None = None
    triangle: str | None = None
    stacked: bool = False


class FileJob(NamedTuple):
    """A conversion from file to file. It `keeps_layout` unless an option speaks of that."""

    # A path, or else a `Reader` or a `Writer` of Binsparse.
    source: Any
    target: Any
    is_in_place: bool
    axes: list[int] | None
    memory: str | None
    temp_dir: FilePath | None
    reading: dict[str, Any]
    writing: dict[str, Any]
    keeps_layout: bool


def integers(array: ArrayLike, what: str) -> Array:
    """`array` as one of signed integers, or of unsigned ones that int64 holds."""
    array = np.asarray(array)
    if array.dtype.kind not in "iu":
        if array.size:
            raise TypeError(f"{what} must be integers, not {array.dtype}")
        return array.astype(INT32)
    if array.dtype.kind == "u" and array.itemsize == 8 and array.max(initial=0) > INT64_MAX:
        raise ValueError(f"{what} hold {array.max()}, which is out of bounds")
    return array


def index_arrays(arrays: Iterable[ArrayLike]) -> list[Array]:
    """The `arrays` with one type, int32 if that holds the type of each. None is copied in vain."""
    checked = [integers(array, "the indices") for array in arrays]
    is_narrow = all(array.dtype is INT32 or np.can_cast(array.dtype, INT32) for array in checked)
    return [array.astype(INT32 if is_narrow else INT64, copy=False) for array in checked]


def compressed(
    layout: str, shape: tuple[int, ...], indptr: ArrayLike, indices: ArrayLike, values: Array
) -> Parts:
    """A compressed matrix, without what its arrays hold beyond the last lane."""
    pos, crd = index_arrays((indptr, indices))
    if pos.ndim == crd.ndim == values.ndim == 1 and len(pos):
        entries = pos.item(-1)
        if 0 <= entries <= min(len(crd), len(values)):
            crd, values = crd[:entries], values[:entries]
    return Parts(layout, shape, (pos, crd), values)


def axis_of(axis: int, rank: int) -> int:
    """An `axis` that may count from the end, counted from 0."""
    axis = operator.index(axis)
    if not -rank <= axis < rank:
        raise ValueError(f"there is no axis {axis} in a tensor of rank {rank}")
    return axis % rank


def axis_list(axes: int | Iterable[int], rank: int) -> list[int]:
    """An axis or several, none of them twice, counted from 0."""
    is_one = not isinstance(axes, Iterable) or getattr(axes, "ndim", 1) == 0
    given: Any = [axes] if is_one else axes
    listed = [axis_of(axis, rank) for axis in given]
    for axis in listed:
        if listed.count(axis) > 1:
            raise ValueError(f"axis {axis} is named twice")
    return listed


def axes_of(axes: Iterable[int] | None, rank: int) -> tuple[int, ...] | None:
    return None if axes is None else tuple(axis_of(axis, rank) for axis in axes)

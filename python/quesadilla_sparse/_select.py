"""Masks, slices and lists of indices, as the indices that they select."""

from collections.abc import Mapping, Sized
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._parts import Array, axis_of, integers

Selection: TypeAlias = ArrayLike | slice


def selected_of(select: Mapping[int, Selection] | None, shape: tuple[int, ...]) -> dict[int, Array]:
    """For each axis that the argument `select` names, the indices that it takes."""
    if select is None or isinstance(select, Sized) and not len(select):
        return {}
    if not hasattr(select, "items"):
        raise TypeError(
            "select must be a dict from axes to indices, such as {0: rows, 1: columns}, "
            f"not {type(select).__name__}"
        )
    selected = {}
    for given, selection in select.items():
        axis = axis_of(given, len(shape))
        if axis in selected:
            raise ValueError(f"axis {axis} is selected twice")
        selected[axis] = indices_of(selection, axis, shape[axis])
    return selected


def indices_of(selection: Selection, axis: int, length: int) -> Array:
    """The indices that a `selection` stands for, counted from 0."""
    if isinstance(selection, slice):
        return np.arange(*selection.indices(length), dtype=np.intp)
    given = np.asarray(selection)
    if given.ndim != 1:
        raise ValueError(f"the selection of axis {axis} must have one axis, not {given.ndim}")
    if given.dtype == bool:
        if len(given) != length:
            raise ValueError(f"a mask of {len(given)} does not fit axis {axis} of length {length}")
        return np.flatnonzero(given)
    indices = integers(given, "the indices of a selection").astype(np.intp, copy=False)
    least = indices.min(initial=0)
    if least < -length or indices.max(initial=-1) >= length:
        position = np.argmax((indices < -length) | (indices >= length))
        raise ValueError(
            f"index {indices[position]} at position {position} of the selection is out of bounds "
            f"for axis {axis} of length {length}"
        )
    return np.where(indices < 0, indices + length, indices) if least < 0 else indices

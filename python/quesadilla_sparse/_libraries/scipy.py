"""SciPy's sparse arrays and matrices."""

from typing import Any

import numpy as np
import scipy.sparse

from .._parts import INT32, INT32_MAX, INT64, Parts, compressed, index_arrays
from .operand import Operand

_VERSION = tuple(map(int, scipy.__version__.split(".")[:2]))


class ScipyOperand(Operand):
    def __init__(self, a: Any) -> None:
        self._original, self.format = a, a.format
        # The shape of the result's blocks.
        self._block: tuple[int, ...] = a.blocksize if a.format == "bsr" else ()
        if a.format not in ("coo", "csr", "csc"):
            a = a.tocoo() if a.format == "dok" else a.tocsr()
        if a.format == "coo":
            held = (*a.coords, a.data)
            self.parts = Parts("coo", a.shape, index_arrays(a.coords), np.asarray(a.data))
        else:
            held = (a.indptr, a.indices, a.data)
            self.parts = compressed(a.format, a.shape, a.indptr, a.indices, np.asarray(a.data))
        # The property `has_canonical_format` of a compressed matrix would scan it, and set flags.
        flags = ("has_canonical_format", "_has_canonical_format", "_has_sorted_indices")
        self.may_stay = (
            a is self._original
            and all(vars(a).get(flag, True) for flag in flags)
            and len(held[-2]) == len(held[-1]) == len(self.parts.values)
            and all(array.dtype == self.parts.indices[0].dtype for array in held[:-1])
        )
        if a.format == "csr" and a.ndim == 1:
            self.parts = _vector(self.parts)

    def layout(self, format: str) -> str:
        return layout_for(super().layout(format), len(self.parts.shape))

    def note_axes(self, axes: tuple[int, ...] | None) -> None:
        if axes == (1, 0):
            self._block = self._block[::-1]

    def like(self, parts: Parts, format: str) -> Any:
        a = self._original
        is_matrix = isinstance(a, scipy.sparse.spmatrix) and len(parts.shape) == 2
        if format in ("coo", "csr", "csc"):
            is_own = format == a.format and len(parts.shape) == a.ndim
            return to_scipy(parts, format, is_matrix, type(a) if is_own else None)
        result = to_scipy(parts, parts.layout, is_matrix)
        if format != "bsr":
            return result.asformat(format)
        # A selection may leave an axis that its blocks do not divide.
        sides = zip(parts.shape, self._block, strict=True)
        result = result.tobsr(tuple(1 if length % side else side for length, side in sides))
        result.sort_indices()
        return result

    def npz_class(self, layout: str | None) -> str | None:
        return "matrix" if isinstance(self._original, scipy.sparse.spmatrix) else None


def layout_for(format: str, rank: int) -> str:
    """The layout that SciPy's `format` has at this `rank`."""
    return "coo" if (format, rank) == ("csr", 1) else format


def to_scipy(parts: Parts, format: str, is_matrix: bool = False, cls: Any = None) -> Any:
    """The canonical array or matrix of these `parts`, with the index type that SciPy would give."""
    _, shape, indices, values, _ = parts
    if not shape:
        raise ValueError("SciPy has no sparse array of rank 0")
    if len(shape) > 2:
        _require((1, 15), f"a sparse array of rank {len(shape)}")
    elif (format, len(shape)) == ("csr", 1):
        _require((1, 14), "a csr_array of rank 1")
    cls = cls or getattr(scipy.sparse, format + ("_matrix" if is_matrix else "_array"))
    if format == "coo":
        dtype = indices[0].dtype
        if len(shape) > 2:
            dtype = INT64
        elif is_matrix and max(shape) <= INT32_MAX:
            dtype = INT32
        # The constructor would scan the coordinates again.
        result = cls(shape)
        result.coords = tuple(column.astype(dtype, copy=False) for column in indices)
        result.data = values
    else:
        pos = np.array([0, len(values)], indices[0].dtype) if len(shape) == 1 else indices[0]
        result = cls((values, indices[-1], pos), shape=shape)
    result.has_canonical_format = True
    return result


def _require(version: tuple[int, int], result: str) -> None:
    if _VERSION < version:
        raise ValueError(
            f"{result} needs SciPy {version[0]}.{version[1]} or later, but this is "
            f"{scipy.__version__}: upgrade it, or ask for the format 'csf'"
        )


def _vector(parts: Parts) -> Parts:
    """A `csr_array` of one axis, as coordinates."""
    pos, crd = parts.indices
    if pos.tolist() != [0, len(crd)]:
        raise ValueError(f"the indptr of a vector of {len(crd)} entries cannot be {pos}")
    return parts._replace(layout="coo", indices=[crd])

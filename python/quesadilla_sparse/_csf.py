"""Compressed sparse fibres, which none of the other libraries has."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _convert, _engine
from ._libraries import Operand, operand_of
from ._libraries.scipy import layout_for, to_scipy
from ._parts import Array, Parts, Target, axes_of


class Csf:
    """A tensor as a tree, with a level of nodes for each axis, whose leaves are the entries.

    `a` is any sparse array that the package takes, and `order` the axis at each level, outermost
    first. Node `n` of level `l - 1` has the children `pos[l][n]:pos[l][n + 1]`, whose coordinates
    are in `crd[l]`. Level 0 hangs from a single root. The arrays are read-only. It pickles.
    """

    __slots__ = ("_parts",)

    _parts: Parts

    def __init__(
        self, a: Any, order: Iterable[int] | None = None, *, threads: int | None = None
    ) -> None:
        parts = operand_of(a).plain("a Csf")
        target = Target("csf", order=axes_of(order, len(parts.shape)))
        self.__setstate__(tuple(_engine.convert(parts, target, threads)))

    @classmethod
    def _of(cls, parts: Parts) -> "Csf":
        self = object.__new__(cls)
        self.__setstate__(tuple(parts))
        return self

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(self._parts)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._parts = Parts(*state)
        for array in (*self._parts.indices, self._parts.values):
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Csf of shape {self.shape} in order {self.order}, {self.nnz} x {self.dtype}>"

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return self._parts.shape

    @property
    def order(self) -> tuple[int, ...]:
        """The axis at each level, outermost first."""
        return self._parts.order or tuple(range(self.ndim))

    @property
    def pos(self) -> tuple[Array, ...]:
        """For each level, where the children of each node above it start."""
        return tuple(self._parts.indices[: self.ndim])

    @property
    def crd(self) -> tuple[Array, ...]:
        """For each level, the coordinates of its nodes."""
        return tuple(self._parts.indices[self.ndim :])

    @property
    def values(self) -> Array:
        """The value of each entry, in storage order."""
        return self._parts.values

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def nnz(self) -> int:
        """The number of entries, stored zeros included."""
        return len(self.values)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the values."""
        return self.values.dtype

    def transpose(self, axes: Iterable[int] | None = None, *, threads: int | None = None) -> "Csf":
        """The tree with its axes permuted, by default reversed, stored in its natural order."""
        return _convert.transpose(self, axes, threads=threads)

    def tocoo(self, *, threads: int | None = None) -> Any:
        """The same tensor as a canonical `coo_array` of SciPy."""
        return _convert.tocoo(self, threads=threads)

    def _as_operand(self) -> Operand:
        return _CsfOperand(self._parts)


class _CsfOperand(Operand):
    format = "csf"

    def __init__(self, parts: Parts) -> None:
        self.parts = parts

    def layout(self, format: str) -> str:
        return layout_for(format, len(self.parts.shape))

    def like(self, parts: Parts, format: str) -> Any:
        return tensor_of(parts, format)


def tensor_of(parts: Parts, format: str, is_matrix: bool = False) -> Any:
    """A `Csf`, or SciPy's array or matrix of this `format`."""
    return Csf._of(parts) if format == "csf" else to_scipy(parts, format, is_matrix)

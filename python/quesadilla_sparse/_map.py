"""Paying for structure once: the map that brings new values into an old result's order."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from . import _quesadilla, _threads
from ._parts import Array


class Map:
    """Where the values of a result came from. Each call named `_mapped` makes one.

    It refreshes the result when the source's values change and its coordinates do not. It pickles.
    """

    __slots__ = ("_inputs", "_pos", "_sources")

    _inputs: int
    _pos: Array | None
    _sources: Array

    def __init__(self) -> None:
        raise TypeError("a Map comes from a call such as convert_mapped")

    @classmethod
    def _of(cls, inputs: int, sources: Array, pos: Array | None) -> "Map":
        self = object.__new__(cls)
        self.__setstate__((inputs, sources, pos))
        return self

    def __getstate__(self) -> tuple[int, Array, Array | None]:
        return self._inputs, self._sources, self._pos

    def __setstate__(self, state: tuple[int, Array, Array | None]) -> None:
        self._inputs, self._sources, self._pos = state
        for array in self._arrays():
            array.flags.writeable = False

    def __repr__(self) -> str:
        return f"<Map from {self._inputs} values to {self._outputs()}>"

    @property
    def sources(self) -> Array:
        """Positions in the source's values, in the order of the result. Read-only."""
        return self._sources

    @property
    def pos(self) -> Array | None:
        """Entry `e` is the sum of `sources[pos[e]:pos[e + 1]]`. `None` if each has one source."""
        return self._pos

    @property
    def destinations(self) -> Array:
        """For each of the source's values, its position in the result. It is worked out anew.

        If the conversion dropped a value or repeated one, this raises `ValueError`.
        """
        return _quesadilla.destinations(self._arrays(), self._inputs)

    def apply(
        self, values: ArrayLike, out: Array | None = None, *, threads: int | None = None
    ) -> Array:
        """The values of the result, to the bit, had the source held these `values`.

        They may have any shape with the right size, and are read in row-major order. The result is
        written to `out` if that is given, such as the result's `data`. It must have the dtype of
        `values`, and may be that very array.
        """
        if issparse(values):
            raise TypeError(f"pass the values of the {type(values).__name__}, which are its .data")
        threads = _threads.count(threads)
        values = np.asarray(values)
        _check_size("input", values, self._inputs)
        values = values.reshape(-1)
        dtype = values.dtype.newbyteorder("=")
        if out is None:
            out = np.empty(self._outputs(), dtype)
        elif not isinstance(out, np.ndarray):
            raise TypeError(
                f"the output must be a NumPy array, not {type(out).__name__}: pass the result's "
                ".data, or for torch its .values().numpy()"
            )
        elif out.dtype != dtype:
            raise TypeError(
                f"the output must be an array of {dtype}, not {out.dtype}: pass values of the "
                "output's dtype"
            )
        _check_size("output", out, self._outputs())
        if not _quesadilla.can_sum(dtype):
            out[...] = self._folded(values, np.add).reshape(out.shape)
        elif out.ctypes.data % out.itemsize or not out.flags.c_contiguous:
            out[...] = self.apply(values, threads=threads).reshape(out.shape)
        else:
            apart = values.copy() if np.may_share_memory(values, out) else values
            _quesadilla.refresh(self._arrays(), apart, np.asarray(out).reshape(-1), threads)
        return out

    def _folded(self, values: Array, merge: np.ufunc) -> Array:
        """The output, with each run folded from left to right by NumPy."""
        moved: Array = values[self._sources]
        if self._pos is None:
            return moved
        starts = self._pos[:-1]
        out: Array = moved[starts]
        owners = np.repeat(np.arange(len(starts)), np.diff(self._pos) - 1)
        merge.at(out, owners, np.delete(moved, starts))
        return out

    def _arrays(self) -> list[Array]:
        return [self._sources] if self._pos is None else [self._sources, self._pos]

    def _outputs(self) -> int:
        return len(self._sources) if self._pos is None else len(self._pos) - 1


def _check_size(name: str, array: Array, expected: int) -> None:
    if array.size != expected:
        raise ValueError(
            f"the {name} of this map must have {expected} values, but has the shape {array.shape}"
        )

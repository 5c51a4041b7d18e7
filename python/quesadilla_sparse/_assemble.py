"""Building a tensor from entries in any order."""

import operator
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _engine
from ._csf import tensor_of
from ._libraries.scipy import layout_for
from ._map import Map
from ._parts import INT64_MAX, Parts, Target, index_arrays

Format: TypeAlias = Literal["coo", "csr", "csc", "csf"]
Duplicates: TypeAlias = Literal["sum", "first", "last", "error"]

# Coordinates for more axes than this are more likely a row for each entry.
_LIKELY_RANK = 8


def from_coords(
    coords: Iterable[ArrayLike],
    values: ArrayLike,
    shape: Iterable[int] | None = None,
    *,
    format: Format = "coo",
    duplicates: Duplicates | np.ufunc = "sum",
    threads: int | None = None,
) -> Any:
    """SciPy's canonical array in this `format`, or a `Csf`, from entries in any order.

    `coords` has an array for each axis, as in `(rows, columns)`. An array with a row for each
    entry, such as a list of edges, must be transposed first: pass `edges.T`.

    One value serves for every entry. By default the shape just holds the entries. `duplicates` are
    met from left to right, and may be folded by a ufunc such as `numpy.maximum`.
    """
    parts = _parts_of(coords, values, shape)
    target = Target(layout_for(format, len(parts.shape)))
    with _suggesting_transposition(parts, format):
        return tensor_of(_engine.convert(parts, target, threads, duplicates), format)


def from_coords_mapped(
    coords: Iterable[ArrayLike],
    values: ArrayLike,
    shape: Iterable[int] | None = None,
    *,
    format: Format = "coo",
    threads: int | None = None,
) -> tuple[Any, Map]:
    """`from_coords`, and the `Map` that takes new `values` to the result's, summing duplicates."""
    parts = _parts_of(coords, values, shape)
    target = Target(layout_for(format, len(parts.shape)))
    with _suggesting_transposition(parts, format):
        result, map = _engine.convert_mapped(parts, target, threads)
        result = result._replace(values=map.apply(parts.values, threads=threads))
        return tensor_of(result, format), map


def _parts_of(coords: Iterable[ArrayLike], values: ArrayLike, shape: Iterable[int] | None) -> Parts:
    columns, values = index_arrays(coords), np.asarray(values)
    if values.dtype.kind not in "biufc":
        raise TypeError(f"the values must be numbers, not {values.dtype}")
    if any(column.ndim != 1 for column in columns):
        raise ValueError("the coordinates must be a column for each axis")
    if values.ndim == 0:
        values = np.full(len(columns[0]) if columns else 1, values)
    if shape is None:
        shape = (int(column.max(initial=-1)) + 1 for column in columns)
    lengths = tuple(map(operator.index, shape))
    if not all(0 <= length <= INT64_MAX for length in lengths):
        raise ValueError(f"each length must be from 0 to 2**63 - 1, but the shape is {lengths}")
    return Parts("coo", lengths, columns, values)


@contextmanager
def _suggesting_transposition(parts: Parts, format: str) -> Iterator[None]:
    """Adds a hint to an error, if the coordinates look as if they had a row for each entry."""
    try:
        yield
    except ValueError as error:
        rows = len(parts.indices)
        widths = {len(row) for row in parts.indices}
        width = widths.pop() if len(widths) == 1 else 0
        signs = (
            rows > _LIKELY_RANK >= width,
            width == len(parts.shape),
            rows == len(parts.values),
            width == 2 and format in ("csr", "csc"),
        )
        if width not in (0, rows) and any(signs):
            error.args = (
                f"{error}. coords was taken as {rows} axes of {width} entries: if it has a row for "
                "each entry, transpose it",
            )
        raise

"""Conversion, transposition, selection, permutation and unfolding."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _blocks, _engine, _quesadilla, _threads
from ._libraries import Operand, operand_of
from ._map import Map
from ._parts import Parts, Target, axes_of, axis_list
from ._select import Selection, selected_of

Format: TypeAlias = Literal["coo", "csr", "csc"]
Triangle: TypeAlias = Literal["upper", "lower", "strictly-upper", "strictly-lower"]

_Tensor = TypeVar("_Tensor")


def tocsr(a: Any, *, copy: bool = False, threads: int | None = None) -> Any:
    """`a` as canonical CSR. As in SciPy, that is `a` itself if it is so already, unless `copy`."""
    return _as_format(a, "csr", copy, threads)


def tocsc(a: Any, *, copy: bool = False, threads: int | None = None) -> Any:
    """`a` as canonical CSC. As in SciPy, that is `a` itself if it is so already, unless `copy`."""
    return _as_format(a, "csc", copy, threads)


def tocoo(a: Any, *, copy: bool = False, threads: int | None = None) -> Any:
    """`a` as canonical COO. As in SciPy, that is `a` itself if it is so already, unless `copy`."""
    return _as_format(a, "coo", copy, threads)


def transpose(
    a: _Tensor, axes: Iterable[int] | None = None, *, threads: int | None = None
) -> _Tensor:
    """`a` with its axes permuted, by default reversed, in the same class and format.

    Axis `k` of the result is the axis `axes[k]` of `a`. The entries are really moved and sorted.
    """
    axes = None if axes is None else tuple(axes)
    if _blocks.is_bsr(a) and axes_of(axes, 2) in (None, (1, 0)):
        transposed: _Tensor | None = _blocks.transpose(a, threads)
        if transposed is not None:
            return transposed
    operand = operand_of(a)
    axes = range(len(operand.parts.shape))[::-1] if axes is None else axes
    result: _Tensor = _run(operand, operand.format, _target(operand, None, axes), threads)
    return result


def take(a: _Tensor, indices: Selection, axis: int = 0, *, threads: int | None = None) -> _Tensor:
    """NumPy's `take`, in the same class and format: index `k` of the result is `indices[k]` of `a`.

    The `indices` may come in any order, repeat, count from the end, or be a slice or a mask.
    """
    result: _Tensor = convert(a, select={axis: indices}, threads=threads)
    return result


def permute(a: _Tensor, *permutations: ArrayLike | None, threads: int | None = None) -> _Tensor:
    """`a` with the indices of each axis permuted, in the same class and format.

    `permute(a, p, q)` is `a[p][:, q]`, and `None` leaves an axis alone. A single permutation serves
    for every axis.
    """
    operand = operand_of(a)
    shape = operand.parts.shape
    if len(permutations) == 1:
        permutations *= len(shape)
    if len(permutations) != len(shape):
        raise ValueError(f"expected 1 or {len(shape)} permutations, not {len(permutations)}")
    select = {axis: p for axis, p in enumerate(permutations) if p is not None}
    target = _target(operand, None, select=select)
    for axis, indices in target.selected:
        is_taken = np.zeros(shape[axis], bool)
        is_taken[indices] = True
        if len(indices) != shape[axis] or not is_taken.all():
            raise ValueError(f"the indices of axis {axis} are no permutation of its {shape[axis]}")
    result: _Tensor = _run(operand, operand.format, target, threads)
    return result


def convert(
    a: Any,
    format: Format | None = None,
    *,
    symmetric: Triangle | None = None,
    select: Mapping[int, Selection] | None = None,
    triangle: Triangle | None = None,
    axes: Iterable[int] | None = None,
    threads: int | None = None,
) -> Any:
    """`a` in a `format`, by default its own, after these steps, in this order and in one sweep:

    - `symmetric`: `a` stores only this triangle of a symmetric matrix;
    - `select`: for some axes, the indices to `take`;
    - `triangle`: the part of the matrix to keep;
    - `axes`: as for `transpose`.
    """
    operand = operand_of(a)
    target = _target(operand, format, axes, symmetric, select, triangle)
    return _run(operand, format or operand.format, target, threads)


def convert_mapped(
    a: Any,
    format: Format | None = None,
    *,
    symmetric: Triangle | None = None,
    select: Mapping[int, Selection] | None = None,
    triangle: Triangle | None = None,
    axes: Iterable[int] | None = None,
    threads: int | None = None,
) -> tuple[Any, Map]:
    """`convert`, and the `Map` that takes the values of `a` to those of the result."""
    operand = operand_of(a)
    if operand.format not in ("coo", "csr", "csc", "csf"):
        raise TypeError(f"a map needs a source in COO, CSR, CSC or CSF, not in {operand.format}")
    target = _target(operand, format, axes, symmetric, select, triangle)
    parts, map = _engine.convert_mapped(operand.parts, target, threads)
    if map.pos is not None and operand.duplicates == "error":
        raise ValueError("the tensor has duplicates, which its format forbids")
    parts = parts._replace(values=map.apply(operand.parts.values, threads=threads))
    if operand.unsorted is not None:
        _, map = _engine.convert_mapped(operand.unsorted, target, threads)
    return operand.like(parts, format or operand.format), map


def unfold(
    a: Any,
    rows: int | Iterable[int],
    columns: int | Iterable[int] | None = None,
    *,
    threads: int | None = None,
) -> Any:
    """The CSR matrix whose rows run over the axes `rows`, and whose columns over `columns`.

    Together they name each axis once, and in each list the first is the most significant. By
    default the columns are the other axes, ascending.
    """
    operand = operand_of(a)
    parts = operand.plain("an unfolding")
    count = _threads.count(threads)
    rank = len(parts.shape)
    down = axis_list(rows, rank)
    others = [axis for axis in range(rank) if axis not in down]
    across = others if columns is None else axis_list(columns, rank)
    if sorted(across) != others:
        raise ValueError(f"the columns must be the axes {others} in some order, not {across}")
    parts = _engine.with_dtype(parts, parts.values.dtype, count)
    shape, indices, values = _engine.widening(
        lambda parts: _quesadilla.unfold(parts, down, across, count), parts
    )
    return operand.like(Parts("csr", tuple(shape), indices, values), "csr")


def checked_format(format: str) -> str:
    if format not in ("coo", "csr", "csc"):
        raise ValueError(f"the format must be one of 'coo', 'csr', 'csc', not {format!r}")
    return format


def _as_format(a: Any, format: str, copy: bool, threads: int | None) -> Any:
    if format != "coo" and _blocks.is_bsr(a):
        expanded = _blocks.expand(a, format, threads)
        if expanded is not None:
            return expanded
    operand = operand_of(a)
    may_stay = operand.may_stay and operand.format == format and not copy
    target = Target(operand.layout(format), stacked=operand.stacks)
    parts = _engine.convert(operand.parts, target, threads, operand.duplicates, may_stay)
    return a if parts is operand.parts else operand.like(parts, format)


def _run(operand: Operand, format: str, target: Target, threads: int | None) -> Any:
    operand.note_axes(target.axes)
    return operand.like(_engine.convert(operand.parts, target, threads, operand.duplicates), format)


def _target(
    operand: Operand,
    format: str | None,
    axes: Iterable[int] | None = None,
    symmetric: str | None = None,
    select: Mapping[int, Selection] | None = None,
    triangle: str | None = None,
) -> Target:
    shape = operand.parts.shape
    selected = selected_of(select, shape)
    if triangle is not None:
        operand.check_fill("a triangle")
    layout = operand.layout(operand.format if format is None else checked_format(format))
    axes = axes_of(axes, len(shape))
    return Target(layout, axes, None, [*selected.items()], symmetric, triangle, operand.stacks)

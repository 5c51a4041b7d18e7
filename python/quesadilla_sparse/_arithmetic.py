"""Contractions and sums."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _engine, _quesadilla, _threads
from ._convert import Format, checked_format
from ._libraries import operand_of
from ._libraries.scipy import layout_for
from ._parts import INT32, INT64, Parts, Target, axis_list


def einsum(
    expression: str, a: Any, b: Any, *, format: Format | None = None, threads: int | None = None
) -> Any:
    """NumPy's `einsum` of two sparse tensors, without an ellipsis or broadcasting.

    The result belongs to the library of `a`, and is in COO unless `format` says otherwise. It has
    an entry wherever two entries were multiplied. A result without axes is a NumPy scalar.
    """
    first = operand_of(a)
    count = _threads.count(threads)
    wanted = "coo" if format is None else checked_format(format)
    operands = [first.plain("einsum"), operand_of(b).plain("einsum")]
    dtype = np.result_type(*(parts.values.dtype for parts in operands))
    # Integers wrap, so the low bits of int64 are those of any other type. Booleans are counted.
    wide = INT64 if dtype.kind in "biu" else np.promote_types(dtype, np.float32)
    operands = _engine.with_same_types(operands, wide, count)

    rank = _rank_of_result(expression)
    layout = layout_for(wanted, rank) if rank else "coo"
    shape, indices, values = _engine.widening(
        lambda a, b: _quesadilla.einsum(expression, a, b, layout, first.stacks, count), *operands
    )
    product = Parts(layout, tuple(shape), indices, values.astype(dtype, copy=False))
    return first.like(product, wanted) if shape else product.values.sum(dtype=dtype)


def _rank_of_result(expression: str) -> int:
    """The number of axes that an `expression` gives. The native half refuses a bad one."""
    if not isinstance(expression, str):
        raise TypeError(f"the expression must be a str, not {type(expression).__name__}")
    inputs, arrow, output = "".join(expression.split()).partition("->")
    letters = inputs.replace(",", "")
    return len(output) if arrow else len([x for x in letters if letters.count(x) == 1])


def sum(a: Any, axis: int | Iterable[int] | None = None, *, threads: int | None = None) -> Any:
    """NumPy's `sum` over an axis, or several, or by default all, with NumPy's dtype.

    The result is in COO, in the library of `a`, and has an entry wherever there was one to add. A
    result without axes is a NumPy scalar. Floats are added in double precision at least.
    """
    operand = operand_of(a)
    parts = operand.plain("a sum")
    count = _threads.count(threads)
    rank = len(parts.shape)
    axes = [*range(rank)] if axis is None else axis_list(axis, rank)
    dtype = np.empty(0, parts.values.dtype).sum().dtype

    summand = _summand_type(parts.values.dtype)
    parts = _engine.with_dtype(parts, summand, count)
    if _quesadilla.can_sum(summand):
        shape, indices, values = _engine.widening(
            lambda parts: _quesadilla.sum(parts, axes, operand.stacks, count), parts
        )
        sums = Parts("coo", tuple(shape), indices, values)
    else:
        sums = _sum_as_duplicates(parts, axes, count)
    values = sums.values.astype(dtype, copy=False)
    return operand.like(sums._replace(values=values), "coo") if sums.shape else values.sum()


def _summand_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type that stands for `dtype` in a native sum. The sum of int64 has the bits of uint64."""
    if dtype.kind in "biu":
        return INT32 if np.can_cast(dtype, INT32) else INT64
    return np.promote_types(dtype, np.complex128 if dtype.kind == "c" else np.float32)


def _sum_as_duplicates(parts: Parts, axes: list[int], threads: int) -> Parts:
    """The sum of values that only NumPy can add: without those `axes`, entries are duplicates."""
    coo = _engine.convert(parts, Target("coo"), threads)
    kept = [axis for axis in range(len(coo.shape)) if axis not in axes]
    shape = tuple(coo.shape[axis] for axis in kept)
    columns = [coo.indices[axis] for axis in kept]
    return _engine.convert(Parts("coo", shape, columns, coo.values), Target("coo"), threads)

"""From parts to parts: the native calls, with indices widened when they must be."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from . import _quesadilla, _threads
from ._map import Map
from ._parts import INT32, Parts, Target

_Result = TypeVar("_Result")


def widening(call: Callable[..., _Result], *operands: Parts) -> _Result:
    """`call(*operands)`, and again with int64 indices if a size turns out to be beyond int32."""
    try:
        return call(*operands)
    except _quesadilla.IndexWidthError:
        if all(array.dtype != INT32 for parts in operands for array in parts.indices):
            raise
    return call(*(parts.widened() for parts in operands))


def with_same_types(operands: Sequence[Parts], dtype: np.dtype[Any], threads: int) -> list[Parts]:
    """The `operands` with one type of indices, and with values of this `dtype`."""
    operands = [with_dtype(parts, dtype, threads) for parts in operands]
    # A tensor without axes has no arrays, and counts as int64.
    is_narrow = all(parts.shape and parts.indices[0].dtype == INT32 for parts in operands)
    return operands if is_narrow else [parts.widened() for parts in operands]


def with_dtype(parts: Parts, dtype: np.dtype[Any], threads: int) -> Parts:
    """`parts` with values of this `dtype`, and no duplicates that the native half cannot sum."""
    if parts.values.dtype == dtype and _quesadilla.can_sum(dtype):
        return parts
    # Duplicates are summed in their own type.
    parts = convert(parts, Target(parts.layout, order=parts.order), threads, may_stay=True)
    return parts._replace(values=parts.values.astype(dtype, copy=False))


def convert(
    parts: Parts,
    target: Target,
    threads: int | None,
    duplicates: str | np.ufunc = "sum",
    may_stay: bool = False,
) -> Parts:
    """The `target`, in new arrays; or `parts` themselves, if they `may_stay` and are canonical."""
    if isinstance(duplicates, np.ufunc):
        result, map = convert_mapped(parts, target, threads)
        return result._replace(values=map._folded(parts.values, duplicates))
    policy = duplicates
    count = _threads.count(threads)
    try:
        handed = widening(lambda p: _quesadilla.convert(p, target, policy, may_stay, count), parts)
    except _quesadilla.DuplicateError:
        if policy != "sum":
            raise
        # Rust has no such type as float16 or longdouble.
        return convert(parts, target, threads, np.add)
    if handed is None:
        return parts
    shape, indices, values = handed
    return Parts(target.layout, tuple(shape), indices, values, target.order)


def convert_mapped(parts: Parts, target: Target, threads: int | None) -> tuple[Parts, Map]:
    """The `target`, still with the source's values, and the map that gives it its own."""
    count = _threads.count(threads)
    (shape, indices, _), (sources, pos) = widening(
        lambda p: _quesadilla.convert_mapped(p, target, count), parts
    )
    result = Parts(target.layout, tuple(shape), indices, parts.values, target.order)
    return result, Map._of(len(parts.values), sources, pos)

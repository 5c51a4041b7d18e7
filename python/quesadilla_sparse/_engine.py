"""From parts to parts: the native calls, with indices widened when they must be."""

from collections.abc import Callable
from typing import TypeVar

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
    policy, count = duplicates, _threads.count(threads)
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
    (shape, indices, _), stages = widening(
        lambda p: _quesadilla.convert_mapped(p, target, count), parts
    )
    result = Parts(target.layout, tuple(shape), indices, parts.values, target.order)
    return result, Map._of(len(parts.values), stages)

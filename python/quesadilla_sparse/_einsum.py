"""Contraction."""

from typing import Any

import numpy as np

from . import _engine, _quesadilla, _threads
from ._convert import Format, checked_format
from ._libraries import operand_of
from ._libraries.scipy import layout_for
from ._parts import INT32, Parts, Target


def einsum(
    expression: str, a: Any, b: Any, *, format: Format | None = None, threads: int | None = None
) -> Any:
    """NumPy's `einsum` of two sparse tensors, without an ellipsis or broadcasting.

    The result belongs to the library of `a`, and is in COO unless `format` says otherwise. It has
    an entry wherever two entries were multiplied. A result without axes is a NumPy scalar.
    """
    first, count = operand_of(a), _threads.count(threads)
    operands = [first.plain("einsum"), operand_of(b).plain("einsum")]
    wanted = "coo" if format is None else checked_format(format)
    dtype = np.result_type(*(parts.values.dtype for parts in operands))
    operands = [_computable(parts, dtype, count) for parts in operands]
    if any(array.dtype != INT32 for parts in operands for array in parts.indices) or not all(
        parts.shape for parts in operands
    ):
        operands = [parts.widened() for parts in operands]
    shape, indices, values = _engine.widening(
        lambda a, b: _quesadilla.einsum(expression, a, b, first.stacks, count), *operands
    )
    product = Parts("coo", tuple(shape), indices, values.astype(dtype, copy=False))
    if not shape:
        return product.values.sum(dtype=dtype)
    if (layout := layout_for(wanted, len(shape))) != "coo":
        product = _engine.convert(product._replace(indices=[*indices]), Target(layout), count)
    return first.like(product, wanted)


def _computable(parts: Parts, dtype: np.dtype[Any], threads: int) -> Parts:
    """`parts` with values of a type that the native half multiplies, and that stands for `dtype`.

    Integers wrap, so the low bits of int64 are those of any other type. Booleans are counted.
    """
    wide = np.dtype(np.int64) if dtype.kind in "biu" else np.promote_types(dtype, np.float32)
    if parts.values.dtype == wide:
        return parts
    # Duplicates are summed in their own type.
    parts = _engine.convert(parts, Target(parts.layout, order=parts.order), threads, may_stay=True)
    return parts._replace(values=parts.values.astype(wide))

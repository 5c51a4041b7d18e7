"""Matrices of dense blocks: SciPy's BSR."""

import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from . import _engine, _quesadilla, _threads
from ._libraries import operand_of
from ._libraries.scipy import to_scipy
from ._parts import Array, Parts, Target, index_arrays

# The rows and the columns of a block.
Block: TypeAlias = tuple[int, int]


def tobsr(
    a: Any, blocksize: Iterable[int], *, copy: bool = False, threads: int | None = None
) -> Any:
    """The matrix `a` as SciPy's canonical BSR, whose `blocksize` must divide its shape.

    A block is stored if it has an entry, and is zero elsewhere. As in SciPy, the result is `a`
    itself if it is so already, unless `copy`.
    """
    block = block_of(blocksize)
    if is_bsr(a) and a.blocksize == block and not copy and _is_canonical(a, threads):
        return a
    parts = _expanded(a, "csr", threads) if is_bsr(a) else None
    if parts is not None:
        return _to_blocks(parts, block, "sum", _class_for(a), threads)
    operand = operand_of(a)
    return _to_blocks(operand.plain("BSR"), block, operand.duplicates, _class_for(a), threads)


def is_bsr(a: Any) -> bool:
    return isinstance(a, (scipy.sparse.bsr_array, scipy.sparse.bsr_matrix))


def block_of(blocksize: Iterable[int]) -> Block:
    sides = [operator.index(side) for side in blocksize]
    if len(sides) != 2 or min(sides) < 1:
        raise ValueError(f"the blocksize must be two positive numbers, not {tuple(sides)}")
    return sides[0], sides[1]


def expand(a: Any, format: str, threads: int | None) -> Any:
    """The BSR `a` as CSR or CSC, or `None` if it repeats blocks that only NumPy can sum."""
    parts = _expanded(a, format, threads)
    return parts and to_scipy(parts, format, isinstance(a, scipy.sparse.spmatrix))


def transpose(a: Any, threads: int | None) -> Any:
    """The transpose of the BSR `a`, or `None` if it repeats blocks that only NumPy can sum."""
    count = _threads.count(threads)
    try:
        _, indices, values = _engine.widening(
            lambda parts: _quesadilla.transpose_blocks(parts, a.blocksize, count), _parts_of(a)
        )
    except _quesadilla.DuplicateError:
        return None
    return _matrix(type(a), a.shape[::-1], a.blocksize[::-1], indices, values)


def _expanded(a: Any, format: str, threads: int | None) -> Parts | None:
    count = _threads.count(threads)
    try:
        _, indices, values = _engine.widening(
            lambda parts: _quesadilla.expand_blocks(parts, a.blocksize, format == "csc", count),
            _parts_of(a),
        )
    except _quesadilla.DuplicateError:
        return None
    return Parts(format, a.shape, indices, values)


def _to_blocks(parts: Parts, block: Block, duplicates: str, cls: Any, threads: int | None) -> Any:
    count = _threads.count(threads)
    rows = Target("csr")
    zero = np.zeros(1, parts.values.dtype)
    if not _quesadilla.can_sum(parts.values.dtype):
        parts = _engine.convert(parts, rows, threads, duplicates)
    _, indices, values = _engine.widening(
        lambda given: _quesadilla.to_blocks(given, rows, block, zero, duplicates, count), parts
    )
    return _matrix(cls, parts.shape, block, indices, values)


def _is_canonical(a: Any, threads: int | None) -> bool:
    parts = _parts_of(a)
    count = _threads.count(threads)
    # The property `has_canonical_format` would scan the matrix, and set flags.
    flags = ("_has_canonical_format", "_has_sorted_indices")
    return (
        all(vars(a).get(flag, True) for flag in flags)
        and len(a.indices) == len(a.data) == len(parts.indices[1])
        and _engine.widening(lambda p: _quesadilla.blocks_ascend(p, a.blocksize, count), parts)
    )


def _parts_of(a: Any) -> Parts:
    """The arrays of a BSR, without what they hold beyond the last block row."""
    pos, crd = index_arrays((a.indptr, a.indices))
    data = np.asarray(a.data)
    if pos.ndim == crd.ndim == 1 and len(pos) and 0 <= pos[-1] <= min(len(crd), len(data)):
        crd = crd[: pos[-1]]
        data = data[: pos[-1]]
    return Parts("bsr", a.shape, (pos, crd), data.reshape(-1))


def _class_for(a: Any) -> Any:
    if is_bsr(a):
        return type(a)
    is_matrix = isinstance(a, scipy.sparse.spmatrix)
    return scipy.sparse.bsr_matrix if is_matrix else scipy.sparse.bsr_array


def _matrix(
    cls: Any, shape: tuple[int, ...], block: Block, indices: list[Array], values: Array
) -> Any:
    pos, crd = indices
    result = cls((values.reshape(len(crd), *block), crd, pos), shape=shape, blocksize=block)
    result.has_canonical_format = True
    return result

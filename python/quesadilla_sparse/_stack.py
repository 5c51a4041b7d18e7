"""Making one tensor of several."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse

from . import _engine, _quesadilla, _threads
from ._convert import Format, checked_format, unfold
from ._libraries import Operand, is_sparse, operand_of
from ._parts import Parts, Target, axis_of


def concatenate(
    parts: Iterable[Any],
    axis: int = 0,
    *,
    format: Format | None = None,
    threads: int | None = None,
) -> Any:
    """NumPy's `concatenate`: the `parts` one after another along `axis`, at any rank.

    They may have any libraries, formats and dtypes. The result has the library of the first part,
    and its format unless `format` says otherwise.
    """
    operands = [operand_of(part) for part in _listed(parts, "parts")]
    if not operands:
        raise ValueError("there are no parts")
    axis = axis_of(axis, len(operands[0].parts.shape))
    return _stack(operands, axis, format, threads)


def block_array(
    blocks: Iterable[Iterable[Any]], *, format: Format | None = None, threads: int | None = None
) -> Any:
    """SciPy's `block_array`: a matrix from rows of `blocks`, in which `None` has no entries.

    A block may be dense. The result has the library of the first sparse block, and its format
    unless `format` says otherwise.
    """
    rows = [_listed(row, "blocks of a row") for row in _listed(blocks, "rows of blocks")]
    cells = [block for row in rows for block in row]
    return _stack_blocks(cells, [len(row) for row in rows], format, threads)


def block_diag(
    blocks: Iterable[Any], *, format: Format | None = None, threads: int | None = None
) -> Any:
    """SciPy's `block_diag`: a matrix with the `blocks` along its diagonal.

    A block may be dense, and a vector is taken as a row. The result has the library of the first
    sparse block, and its format unless `format` says otherwise.
    """
    listed = _listed(blocks, "blocks")
    if any(block is None for block in listed):
        raise TypeError("a block of a diagonal cannot be None, as that has no shape")
    return _stack_blocks(listed, None, format, threads)


def _listed(items: Iterable[Any], what: str) -> list[Any]:
    # A sparse matrix is iterable too, and would be taken row by row.
    if is_sparse(items) or not isinstance(items, Iterable):
        raise TypeError(f"expected a list of the {what}, not {type(items).__name__}")
    return [*items]


def _stack_blocks(
    blocks: Sequence[Any], arrangement: list[int] | None, format: str | None, threads: int | None
) -> Any:
    cells = [None if block is None else _operand_of_block(block) for block in blocks]
    model = next(
        (cell for cell, block in zip(cells, blocks, strict=True) if is_sparse(block)), None
    )
    return _stack(cells, arrangement, format, threads, model)


def _operand_of_block(block: Any) -> Operand:
    if not is_sparse(block):
        block = scipy.sparse.coo_array(np.atleast_2d(block))
    operand = operand_of(block)
    return operand_of(unfold(block, [])) if len(operand.parts.shape) == 1 else operand


def _stack(
    cells: Sequence[Operand | None],
    arrangement: int | list[int] | None,
    format: str | None,
    threads: int | None,
    model: Operand | None = None,
) -> Any:
    """The `cells` along an axis, in rows of these lengths, or else on a diagonal.

    The result is like the `model`, by default the first cell.
    """
    count = _threads.count(threads)
    operands = [cell for cell in cells if cell is not None]
    if not operands:
        raise ValueError("there are no blocks")
    model = model or operands[0]
    if format is not None:
        format = checked_format(format)
    elif model.format in ("coo", "csr", "csc", "csf"):
        format = model.format
    else:
        format = model.parts.layout
    layout = model.layout(format)
    target = Target(layout, stacked=model.stacks)

    def run(*parts: Parts) -> Any:
        filling = iter(parts)
        grid = [None if cell is None else next(filling) for cell in cells]
        return _quesadilla.stack(grid, arrangement, target, count)

    parts = [operand.plain("stacking") for operand in operands]
    dtype = np.result_type(*{part.values.dtype for part in parts})
    shape, indices, values = _engine.widening(run, *_engine.with_same_types(parts, dtype, count))
    return model.like(Parts(layout, tuple(shape), indices, values), format)

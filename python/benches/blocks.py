"""The cases of BSR beside SciPy, on synthetic matrices of float64 with int32.

The blocks of a mesh are those of a 27-point stencil, and scattered ones lie anywhere. SciPy's own
`tobsr` leaves blocks unsorted, and is timed so.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from races import Case

import quesadilla_sparse as qs

SIDE = 36
NEIGHBOURS = 27


def mesh() -> Any:
    line = sp.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(SIDE, SIDE))
    return sp.kron(sp.kron(line, line, "csr"), line, "csr")


def scattered() -> Any:
    nodes = SIDE**3
    coords: Any = np.random.default_rng(0).integers(0, nodes, (2, NEIGHBOURS * nodes), np.int32)
    return sp.coo_array((np.ones(coords.shape[1]), coords), shape=(nodes, nodes)).tocsr()


@cache
def in_blocks(make: Callable[[], Any], block: tuple[int, int]) -> Any:
    grid = make()
    data = np.random.default_rng(0).random((grid.nnz, *block))
    shape = (grid.shape[0] * block[0], grid.shape[1] * block[1])
    indices = [array.astype(np.int32) for array in (grid.indices, grid.indptr)]
    return sp.bsr_array((data, *indices), shape=shape)


def in_rows(make: Callable[[], Any], block: tuple[int, int], kept: float) -> Any:
    """The same matrix as CSR, with this share of its entries."""
    a = in_blocks(make, block).tocsr()
    a.data[a.data >= kept] = 0
    a.eliminate_zeros()
    return a


def cases() -> Iterator[Case]:
    for make in (mesh, scattered):
        for block in ((3, 3), (3, 2)):
            name = f"BSR {make.__name__} {block[0]}x{block[1]}"
            blocks = partial(in_blocks, make, block)
            yield Case(f"tocsr, {name}", blocks, qs.tocsr, sp.bsr_array.tocsr)
            yield Case(f"tocsc, {name}", blocks, qs.tocsc, sp.bsr_array.tocsc)
            yield Case(f"transpose, {name}", blocks, qs.transpose, sp.bsr_array.transpose)
            ours = partial(qs.tobsr, blocksize=block)
            peer = partial(sp.csr_array.tobsr, blocksize=block)
            yield Case(f"tobsr, {name}", partial(in_rows, make, block, 1), ours, peer)
            yield Case(f"tobsr, {name}, half full", partial(in_rows, make, block, 0.5), ours, peer)

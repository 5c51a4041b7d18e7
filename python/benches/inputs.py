"""The synthetic inputs of the benchmark in memory."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import quesadilla_sparse as qs

ENTRIES = 10_000_000


def shuffled(shape: tuple[int, ...], entries: int = ENTRIES, index: type = np.int32) -> Any:
    """A `coo_array` of uniform coordinates, in no order."""
    rng = np.random.default_rng(0)
    coords: Any = tuple(rng.integers(0, length, entries).astype(index) for length in shape)
    return sp.coo_array((rng.random(entries), coords), shape=shape)


def scattered(rows: int, per_row: int) -> Any:
    """A square CSR with uniform coordinates."""
    return qs.tocsr(shuffled((rows, rows), rows * per_row))


def diagonals(rows: int, offsets: list[int]) -> Any:
    weights = np.random.default_rng(0).random(len(offsets))
    return sp.diags_array([*weights], offsets=offsets, shape=(rows, rows), format="csr")


def band(rows: int, reach: int) -> Any:
    """Every diagonal within `reach` of the main one."""
    return diagonals(rows, [*range(-reach, reach + 1)])


def ragged_band(rows: int, per_row: int, reach: int) -> Any:
    """Uniform columns within `reach` of the diagonal, so that no two rows are alike."""
    rng = np.random.default_rng(0)
    row = np.repeat(np.arange(rows, dtype=np.int32), per_row)
    column = (row + rng.integers(-reach, reach + 1, len(row), np.int32)).clip(0, rows - 1)
    return qs.from_coords([row, column], rng.random(len(row)), (rows, rows), format="csr")


def stencil(side: int) -> Any:
    """The 7-point Laplacian of a cube."""
    line = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side), format="csr")
    return sp.csr_array(sp.kronsum(sp.kronsum(line, line), line, format="csr"))


class Mesh(NamedTuple):
    """Square or cubic elements, each with a random matrix."""

    connectivity: Any
    matrices: Any
    unknowns: int

    @property
    def nnz(self) -> int:
        return int(self.matrices.size)

    def entries(self) -> Any:
        """A `coo_array` with the entries of one element after another."""
        unknown = np.arange(self.unknowns, dtype=np.int32)
        places = self.connectivity[:, :, None] * self.unknowns + unknown
        places = places.reshape(len(places), -1)
        side = places.shape[1]
        coords = np.repeat(places, side, axis=1).ravel(), np.tile(places, side).ravel()
        return sp.coo_array((self.matrices.ravel(), coords))


def mesh(side: int, dimensions: int = 2, unknowns: int = 1) -> Mesh:
    """A grid with so many elements along each `side`."""
    nodes = np.arange((side + 1) ** dimensions, dtype=np.int32).reshape((side + 1,) * dimensions)
    corners = itertools.product([slice(-1), slice(1, None)], repeat=dimensions)
    connectivity = np.stack([nodes[corner].ravel() for corner in corners], axis=1)
    size = connectivity.shape[1] * unknowns
    matrices = np.random.default_rng(0).random((len(connectivity), size, size))
    return Mesh(connectivity, matrices, unknowns)


def in_pydata(shape: tuple[int, ...], entries: int = ENTRIES) -> Any:
    import sparse

    a = qs.tocoo(shuffled(shape, entries, np.int64))
    return sparse.COO(np.array(a.coords), a.data, shape, has_duplicates=False, sorted=True)


def in_torch(shape: tuple[int, ...]) -> Any:
    import torch

    a = qs.tocoo(shuffled(shape, index=np.int64))
    coords = torch.from_numpy(np.array(a.coords))
    values = torch.from_numpy(a.data)
    return torch.sparse_coo_tensor(coords, values, shape, is_coalesced=True, check_invariants=False)

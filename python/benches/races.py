"""The cases of the benchmark in memory: an input, our call, and the best call of a peer.

A peer must give what we do: a canonical sparse result, in the same format.
"""

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import inputs
import numpy as np
import scipy.sparse as sp
from common import cells_by_genes

import quesadilla_sparse as qs

TENSOR = (10_000, 9_000, 29_000)


class Case(NamedTuple):
    name: str
    make: Callable[[], Any]
    ours: Callable[[Any], Any]
    peer: Callable[[Any], Any]


def cases() -> Iterator[Case]:
    yield from conversions()
    yield from selections()
    yield from transpositions()
    yield from products()
    yield from sums()
    yield from stacks()
    yield from assemblies()


def conversions() -> Iterator[Case]:
    matrices: dict[str, Callable[[], Any]] = {
        "cells x genes": lambda: cells_by_genes(10_000, 25_000),
        "scattered": lambda: inputs.scattered(1_000_000, 10),
        "stencil": lambda: inputs.stencil(128),
        "tridiagonal": lambda: inputs.band(3_000_000, 1),
        "tiny": lambda: inputs.scattered(30, 3),
    }
    for name, make in matrices.items():
        yield Case(f"tocsc, {name}", make, qs.tocsc, lambda a: a.tocsc())
    entries: dict[str, Callable[[], Any]] = {
        "shuffled": lambda: inputs.shuffled((1_000_000,) * 2),
        "element order, small": lambda: inputs.mesh(80).entries(),
        "element order, large": lambda: inputs.mesh(500).entries(),
        "tiny": lambda: inputs.shuffled((30, 30), 90),
    }
    for name, make in entries.items():
        yield Case(f"tocsr, {name}", make, qs.tocsr, lambda a: a.tocsr())


def selections() -> Iterator[Case]:
    def taking(name: str, rows: int, taken: Any) -> Case:
        make = partial(inputs.scattered, rows, 10)
        return Case(f"take, {name}", make, lambda a: qs.take(a, taken), lambda a: a[taken])

    rng = np.random.default_rng(0)
    for rows in (1_000, 100_000, 2_500_000):
        yield taking(f"200 of {rows} rows", rows, rng.choice(rows, 200, replace=False))
    for rows in (100_000, 1_000_000):
        yield taking(f"70% of {rows} rows", rows, np.flatnonzero(rng.random(rows) < 0.7))


def transpositions() -> Iterator[Case]:
    for shape, axes in [
        (TENSOR, (2, 0, 1)),
        (TENSOR, (2, 1, 0)),
        (TENSOR, (1, 0, 2)),
        ((2_000, 3_000, 14_000, 20), (3, 2, 1, 0)),
    ]:
        ours = partial(qs.transpose, axes=axes)
        if importlib.util.find_spec("sparse"):
            peer = partial(lambda axes, a: a.transpose(axes), axes)
            yield Case(f"transpose, pydata {axes}", partial(inputs.in_pydata, shape), ours, peer)
        if importlib.util.find_spec("torch"):
            peer = partial(lambda axes, a: a.permute(axes).coalesce(), axes)
            yield Case(f"transpose, torch {axes}", partial(inputs.in_torch, shape), ours, peer)


def products() -> Iterator[Case]:
    def sorted_square(a: Any) -> Any:
        square = a @ a
        square.sort_indices()
        return square

    matrices: dict[str, Callable[[], Any]] = {
        "tridiagonal": lambda: inputs.band(1_000_000, 1),
        "11 diagonals": lambda: inputs.band(200_000, 5),
        "ragged band": lambda: inputs.ragged_band(100_000, 12, 40),
        "stencil": lambda: inputs.stencil(64),
        "scattered": lambda: inputs.scattered(100_000, 6),
    }
    for name, make in matrices.items():
        ours = lambda a: qs.einsum("ij,jk->ik", a, a, format="csr")  # noqa: E731
        yield Case(f"einsum, {name}", make, ours, sorted_square)


def sums() -> Iterator[Case]:
    def sparse_sum(axis: int, a: Any) -> Any:
        return sp.coo_array(a.sum(axis))

    def sparse_fibres(a: Any) -> Any:
        rows, _, columns = a.coords
        return sp.coo_array((a.data, (rows, columns)), (a.shape[0], a.shape[2])).tocsr().tocoo()

    def unfolded(a: Any) -> Any:
        first, rows, last = a.coords
        shape = (a.shape[1], a.shape[0] * a.shape[2])
        return sp.coo_array((a.data, (rows, first * a.shape[2] + last)), shape).tocsr()

    matrices: dict[str, Callable[[], Any]] = {
        "cells x genes": lambda: cells_by_genes(2_000, 25_000),
        "scattered, small": lambda: inputs.scattered(100_000, 10),
        "scattered, large": lambda: inputs.scattered(1_000_000, 10),
    }
    for name, make in matrices.items():
        for axis in (0, 1):
            ours = partial(qs.sum, axis=axis)
            yield Case(f"sum, axis {axis}, {name}", make, ours, partial(sparse_sum, axis))
    for name, entries in [("small", 1_000_000), ("large", 10_000_000)]:
        make = partial(lambda entries: qs.tocoo(inputs.shuffled(TENSOR, entries)), entries)
        yield Case(f"sum, axis 1, rank 3, {name}", make, partial(qs.sum, axis=1), sparse_fibres)
        yield Case(f"unfold, axis 1, {name}", make, partial(qs.unfold, rows=1), unfolded)


def stacks() -> Iterator[Case]:
    def parts(count: int, rows: int) -> list[Any]:
        part = inputs.scattered(rows, 10)
        return [part.copy() for _ in range(count)]

    def saddle(blocks: list[Any]) -> list[list[Any]]:
        return [blocks[:2], [blocks[2], None]]

    for name, rows in [("small", 25_000), ("large", 250_000)]:
        make = partial(parts, 4, rows)
        beside = partial(qs.concatenate, axis=1)
        yield Case(f"concatenate, axis 0, {name}", make, qs.concatenate, sp.vstack)
        yield Case(f"concatenate, axis 1, {name}", make, beside, sp.hstack)
        yield Case(
            f"block_array, {name}",
            partial(parts, 3, rows * 4 // 3),
            lambda blocks: qs.block_array(saddle(blocks)),
            lambda blocks: sp.block_array(saddle(blocks), format="csr"),
        )
    for count, rows in [(4, 25_000), (4, 250_000), (1_000, 100)]:
        peer = partial(sp.block_diag, format="csr")
        name = f"block_diag, {count} of {rows} rows"
        yield Case(name, partial(parts, count, rows), qs.block_diag, peer)


def assemblies() -> Iterator[Case]:
    meshes: dict[str, Callable[[], Any]] = {
        "squares, small": lambda: inputs.mesh(250),
        "squares, large": lambda: inputs.mesh(800),
        "cubes, 3 unknowns": lambda: inputs.mesh(24, 3, 3),
    }
    for name, make in meshes.items():
        peer = lambda mesh: mesh.entries().tocsr()  # noqa: E731
        yield Case(f"from_elements, {name}", make, lambda mesh: qs.from_elements(*mesh), peer)

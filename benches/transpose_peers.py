"""MKL, Eigen, SciPy, torch, python-graphblas and pydata/sparse, on the benchmark's inputs.

Usage: transpose_peers.py FOLDER (matrix | assembly | tensor ORDER...)

MKL, Eigen, torch and python-graphblas are left out if they are not installed.
"""

import math
import sys
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import native
import numpy as np
import scipy.sparse
from peer import load, report


def csr(prefix: str) -> Any:
    """A matrix that was handed over, with signed indices. A pattern has the value `True`."""
    pos, crd = (load(prefix + name) for name in ("pos", "crd"))
    has_values = any(Path(sys.argv[1]).glob(prefix + "values.*"))
    a = scipy.sparse.csr_array(tuple(map(int, load(prefix + "shape"))))
    a.indptr, a.indices = (array.view(f"i{array.itemsize}") for array in (pos, crd))
    a.data = load(prefix + "values") if has_values else np.ones(len(crd), bool)
    return a


def check(pos: Any, crd: Any, values: Any) -> None:
    """Stops unless these are the arrays that the library made."""
    expected = csr("expected_")
    assert np.array_equal(pos, expected.indptr) and np.array_equal(crd, expected.indices)
    assert np.array_equal(values, expected.data) or np.allclose(values, expected.data, 1e-14, 0)


def matrix() -> None:
    """Times a CSR transposition."""
    a = csr("")
    result = a.tocsc()
    check(result.indptr, result.indices, result.data)
    del result
    report("SciPy", a.tocsc)
    for name, convert in (
        ("MKL", native.mkl(a)),
        ("Eigen", native.eigen(a, Path(sys.argv[1]).parent)),
    ):
        if convert:
            transposed = convert()
            check(*transposed.arrays())
            del transposed
            report(name, convert)
    for module, peer in ("torch", with_torch), ("graphblas", with_graphblas):
        if find_spec(module):
            peer(a)


def with_torch(a: Any) -> None:
    """Times torch's change of storage order."""
    import torch

    warnings.filterwarnings("ignore", "Sparse ")  # On checks that it skips, and on its beta state.
    pos, crd, values = map(torch.from_numpy, (a.indptr, a.indices, a.data))
    t = torch.sparse_csr_tensor(pos, crd, values, a.shape)
    result = t.to_sparse_csc()
    check(result.ccol_indices().numpy(), result.row_indices().numpy(), result.values().numpy())
    report("torch", t.to_sparse_csc)


def with_graphblas(a: Any) -> None:
    """Times a transposition in SuiteSparse:GraphBLAS."""
    import graphblas

    g = graphblas.io.from_scipy_sparse(a)

    def transposed() -> Any:
        result = g.T.new()
        result.wait()
        return result

    assert transposed().ss.orientation == "rowwise"
    check(*transposed().to_csr())
    report("GraphBLAS", transposed)


def assembly() -> None:
    """Times the way from shuffled entries to CSR."""
    coords = tuple(load(f"coords{axis}").view(np.int32) for axis in range(2))
    shape = tuple(map(int, load("expected_shape")))
    a = scipy.sparse.coo_array((load("values"), coords), shape=shape)
    result = a.tocsr()
    check(result.indptr, result.indices, result.data)
    report("SciPy", a.tocsr)


def tensor(orders: list[str]) -> None:
    """Times COO transpositions, unless the shape is beyond 64-bit linear indices."""
    import sparse

    shape = tuple(map(int, load("shape")))
    if math.prod(shape) >= 2**63:
        return
    coords = np.stack([load(f"coords{axis}") for axis in range(len(shape))])
    a = sparse.COO(coords, load("values"), shape=shape, sorted=True, has_duplicates=False)
    for name in orders:
        order = tuple(map(int, name.split(",")))
        result = a.transpose(order)
        keys = np.ravel_multi_index(result.coords, result.shape)
        assert result.nnz == a.nnz and np.all(keys[:-1] < keys[1:])
        assert result[tuple(coords[list(order), 0])] == a.data[0]
        report(name, partial(a.transpose, order))


if __name__ == "__main__":
    match sys.argv[2:]:
        case ["matrix"]:
            matrix()
        case ["assembly"]:
            assembly()
        case ["tensor", *names]:
            tensor(names)
        case _:
            sys.exit(__doc__)

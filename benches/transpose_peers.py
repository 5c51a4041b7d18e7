"""SciPy, python-graphblas and pydata/sparse, on the inputs of the `transpose` benchmark.

Usage: transpose_peers.py FOLDER (matrix | assembly | tensor ORDER...)
"""

import math
import sys
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from peer import load, report


def csr(prefix: str) -> Any:
    """A matrix that was handed over, with 32-bit indices."""
    pos, crd = (load(prefix + name).view(np.int32) for name in ("pos", "crd"))
    shape = tuple(map(int, load(prefix + "shape")))
    return scipy.sparse.csr_array((load(prefix + "values"), crd, pos), shape=shape)


def check(pos: Any, crd: Any, values: Any) -> None:
    """Stops unless these are the arrays that the library made."""
    expected = csr("expected_")
    assert np.array_equal(pos, expected.indptr) and np.array_equal(crd, expected.indices)
    assert np.allclose(values, expected.data, rtol=1e-14, atol=0)


def matrix() -> None:
    """Times a CSR transposition."""
    import graphblas

    a = csr("")
    result = a.tocsc()
    check(result.indptr, result.indices, result.data)
    report("SciPy", a.tocsc)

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

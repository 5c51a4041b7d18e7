"""SciPy and pydata/sparse on one case of `arithmetic.rs`: `arithmetic.py FOLDER OPERATION [AXES]`.

The operands are `a` and `b`. Each peer's result is compared with `c` before it is timed.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from peer import load, report

Entries = tuple[NDArray[Any], NDArray[Any], tuple[int, ...]]


def entries(name: str) -> Entries:
    """The coordinates, values and shape of a tensor."""
    shape = tuple(load(f"{name}-shape").tolist())
    coords = [load(f"{name}-{axis}").view(np.int32) for axis in range(len(shape))]
    return np.stack(coords), load(f"{name}-values"), shape


def race(name: str, work: Callable[[], Any], as_coo: Callable[[Any], Any]) -> None:
    """Checks the result of `work`, entry by entry and in order, and then times it."""
    (coords, values, shape), found = entries("c"), as_coo(work())
    assert found.shape == shape and np.array_equal(found.coords, coords), f"{name}: coordinates"
    assert np.allclose(found.data, values, rtol=1e-12, atol=0), f"{name}: values"
    del coords, values, found
    report(name, work)


def matrices(operation: str) -> None:
    from scipy.sparse import csr_array

    a, b = (csr_array((data, tuple(at)), shape) for at, data, shape in map(entries, "ab"))

    def work() -> Any:
        c = a @ b if operation == "product" else a + b
        c.sort_indices()
        return c

    race("SciPy", work, csr_array.tocoo)


def tensors(axes: list[int]) -> None:
    import sparse

    a, b = (sparse.COO(at.astype(np.intp), data, shape) for at, data, shape in map(entries, "ab"))
    race("pydata/sparse", lambda: sparse.tensordot(a, b, (axes, axes)), lambda c: c)


if __name__ == "__main__":
    if sys.argv[2] == "tensordot":
        tensors([int(axis) for axis in sys.argv[3]])
    else:
        matrices(sys.argv[2])

"""SciPy on one case of `structure.rs`: `structure.py FOLDER OPERATION`.

The operand is the CSR matrix `a`. SciPy's result is compared with `c` before it is timed.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from peer import load, report
from scipy.sparse import block_array, csr_array, hstack, vstack


def matrix(name: str) -> Any:
    crd, pos = (load(f"{name}-{array}").view(np.int32) for array in ("crd", "pos"))
    return csr_array((load(f"{name}-values"), crd, pos), tuple(load(f"{name}-shape").tolist()))


def main() -> None:
    a, c, indices = matrix("a"), matrix("c"), load("indices").astype(np.int32)
    assert a.has_canonical_format

    def in_order(result: Any) -> Any:
        result.sort_indices()
        return result

    operations: dict[str, Callable[[], Any]] = {
        "rows": lambda: a[indices],
        "columns": lambda: in_order(a[:, indices]),
        "vstack": lambda: vstack([a, a], format="csr"),
        "hstack": lambda: hstack([a, a], format="csr"),
        "blocks": lambda: block_array([[a, a], [a, a]], format="csr"),
        "gap": lambda: block_array([[a, a], [None, a]], format="csr"),
    }
    work = operations[sys.argv[2]]
    found = work()
    for array in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(found, array), getattr(c, array)), array
    del found, c
    report("SciPy", work)


if __name__ == "__main__":
    main()

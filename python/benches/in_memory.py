"""Times the package beside SciPy, pydata/sparse and torch, on synthetic inputs in memory.

    python python/benches/in_memory.py [--threads 2] [WORD...]

Only the cases whose names hold a WORD run. Each time is the best of alternating runs, and includes
the check of the input and the allocation of the result. Memory is what one call adds to the peak
resident size, on Linux. A peer that is not installed is left out.
"""

import argparse
import importlib.util
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from common import added_peak, cells_by_genes

import quesadilla_sparse as qs

ENTRIES = 10_000_000
RUNS = 5
# A peer that takes longer than so many seconds runs only twice.
SLOW = 1.0


class Case(NamedTuple):
    name: str
    make: Callable[[], Any]
    ours: Callable[..., Any]
    peer: Callable[[Any], Any]


def shuffled(shape: tuple[int, ...], index: type = np.int32) -> Any:
    rng = np.random.default_rng(0)
    coords: Any = tuple(rng.integers(0, length, ENTRIES).astype(index) for length in shape)
    return sp.coo_array((rng.random(ENTRIES), coords), shape=shape)


def stencil(side: int) -> Any:
    """The 7-point Laplacian of a cube."""
    offsets = [-(side**2), -side, -1, 0, 1, side, side**2]
    weights = [-1.0, -1, -1, 6, -1, -1, -1]
    return sp.diags_array(weights, offsets=offsets, shape=(side**3,) * 2, format="csr")


def in_pydata(shape: tuple[int, ...]) -> Any:
    import sparse

    a = qs.tocoo(shuffled(shape, np.int64))
    return sparse.COO(np.array(a.coords), a.data, shape, has_duplicates=False, sorted=True)


def in_torch(shape: tuple[int, ...]) -> Any:
    import torch

    a = qs.tocoo(shuffled(shape, np.int64))
    coords, values = torch.from_numpy(np.array(a.coords)), torch.from_numpy(a.data)
    return torch.sparse_coo_tensor(coords, values, shape, is_coalesced=True, check_invariants=False)


def cases() -> Iterator[Case]:
    square = (1_000_000,) * 2
    matrices: dict[str, Callable[[], Any]] = {
        "cells x genes": lambda: cells_by_genes(10_000, 25_000),
        "scattered": lambda: qs.tocsr(shuffled(square)),
        "stencil": lambda: stencil(128),
    }
    for name, make in matrices.items():
        yield Case(f"SciPy tocsc, {name}", make, qs.tocsc, lambda a: a.tocsc())
    yield Case("SciPy tocsr, shuffled", lambda: shuffled(square), qs.tocsr, lambda a: a.tocsr())
    for shape, axes in [
        ((10_000, 9_000, 29_000), (2, 0, 1)),
        ((10_000, 9_000, 29_000), (2, 1, 0)),
        ((10_000, 9_000, 29_000), (1, 0, 2)),
        ((2_000, 3_000, 14_000, 20), (3, 2, 1, 0)),
    ]:
        ours = partial(qs.transpose, axes=axes)
        if importlib.util.find_spec("sparse"):
            peer = partial(lambda axes, a: a.transpose(axes), axes)
            yield Case(f"pydata transpose {axes}", partial(in_pydata, shape), ours, peer)
        if importlib.util.find_spec("torch"):
            peer = partial(lambda axes, a: a.permute(axes).coalesce(), axes)
            yield Case(f"torch permute {axes}", partial(in_torch, shape), ours, peer)


def seconds(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    result = call()
    end = time.perf_counter()
    del result
    return end - start


def compare(case: Case, threads: int) -> None:
    if case.name.startswith("torch"):
        import torch

        torch.set_num_threads(threads)
    a = case.make()
    ours, peer = partial(case.ours, a, threads=threads), partial(case.peer, a)
    entries = a._nnz() if hasattr(a, "_nnz") else a.nnz
    our_times: list[float] = []
    peer_times: list[float] = []
    for run in range(RUNS):
        our_times.append(seconds(ours))
        if run < 2 or min(peer_times) < SLOW:
            peer_times.append(seconds(peer))
    us, them = (min(times) / entries * 1e9 for times in (our_times, peer_times))
    memory = added_peak(ours) / added_peak(peer)
    print(f"{case.name:34}{entries / 1e6:8.1f}M{us:9.1f}{them:9.1f}{them / us:9.1f}{memory:9.2f}")


def compare_tiny() -> None:
    coo = sp.random_array((30, 30), density=1 / 9, format="coo", random_state=0)
    csr = coo.tocsr()
    for name, ours, peer in [
        ("tocsc of CSR", partial(qs.tocsc, csr), csr.tocsc),
        ("tocsr of COO", partial(qs.tocsr, coo), coo.tocsr),
        ("tocoo of CSR", partial(qs.tocoo, csr), csr.tocoo),
    ]:
        us, them = (min(timeit.repeat(call, number=1000)) * 1e3 for call in (ours, peer))
        print(f"{name}, {coo.nnz} entries: {us:.1f} us a call, and SciPy {them:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("words", nargs="*", default=[""])
    arguments = parser.parse_args()
    print(f"{'':34}{'entries':>9}{'ns ours':>9}{'ns peer':>9}{'speedup':>9}{'memory':>9}")
    for case in cases():
        if any(word in case.name for word in arguments.words):
            compare(case, arguments.threads)
    if any(word in "tiny" for word in arguments.words):
        compare_tiny()


if __name__ == "__main__":
    main()

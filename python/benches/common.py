"""What the benchmarks share: a synthetic single-cell matrix, and the measure of memory."""

import ctypes
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

GENES_PER_CELL = 2_000


def cells_by_genes(cells: int, genes: int, seed: int = 0) -> Any:
    """Long sorted rows, and columns of very uneven weight: float32 with int32."""
    weights = np.random.default_rng(0).lognormal(sigma=1.5, size=genes)
    chances = weights / weights.sum() * GENES_PER_CELL
    for _ in range(20):
        chances = np.minimum(chances * GENES_PER_CELL / chances.sum(), 1)
    rng = np.random.default_rng(seed)
    rows = [np.flatnonzero(rng.random(genes, np.float32) < chances) for _ in range(cells)]
    indptr = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    counts = rng.geometric(0.5, indptr[-1]).astype(np.float32)
    return sp.csr_array((counts, np.concatenate(rows, dtype=np.int32), indptr), (cells, genes))


def added_peak(call: Callable[[], object]) -> float:
    """The bytes by which the peak resident size passes the size before the `call`."""
    status, reset = Path("/proc/self/status"), Path("/proc/self/clear_refs")
    if not reset.exists():
        call()
        return float("nan")

    def size(field: str) -> int:
        return int(re.findall(rf"{field}:\s*(\d+) kB", status.read_text())[0]) << 10

    # Memory that is free but still resident would hide some of the call's.
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)
    reset.write_text("5")
    before = size("VmRSS")
    call()
    return size("VmHWM") - before

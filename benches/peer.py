"""What the Python peers share: the arrays that a benchmark hands over, and its way of timing."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

DTYPES = {
    "i32": np.int32,
    "i64": np.int64,
    "u32": np.uint32,
    "u64": np.uint64,
    "usize": np.uintp,
    "f32": np.float32,
    "f64": np.float64,
}


def load(name: str) -> NDArray[Any]:
    """The array of this name, from the folder that is the first argument."""
    (path,) = Path(sys.argv[1]).glob(f"{name}.*")
    return np.fromfile(path, dtype=DTYPES[path.suffix[1:]])


def report(name: str, work: Callable[[], object]) -> None:
    """Prints the seconds of the best run, of as many as the Rust side makes."""
    began, times = time.perf_counter(), list[float]()
    while len(times) < (6 if min(times, default=0) < 2 else 2) or time.perf_counter() - began < 0.2:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
        del result
    print(f"{name}\t{min(times)}", flush=True)

"""Times the package beside SciPy, pydata/sparse and torch, on synthetic inputs in memory.

    python python/benches/in_memory.py [--threads 2] [--memory] [WORD...]

Only the cases whose names hold a WORD run. Each time is the best of alternating runs, and includes
the check of the input and the allocation of the result. `--memory` adds what one call adds to the
peak resident size, over what the peer's adds, on Linux. A peer that is not installed is left out.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import blocks
import threadpoolctl
from common import added_peak
from races import Case, cases

RUNS = 5
# Quick calls run more often, until they have taken so many seconds.
LEAST_SECONDS = 0.3
# A peer that takes longer than so many seconds runs only twice.
SLOW = 0.5


def seconds(call: Callable[[], Any]) -> float:
    start = time.perf_counter()
    result = call()
    end = time.perf_counter()
    del result
    return end - start


def entries_of(source: Any) -> int:
    if isinstance(source, list):
        return sum(map(entries_of, source))
    return int(source._nnz() if hasattr(source, "_nnz") else source.nnz)


def compare(case: Case, threads: int, with_memory: bool) -> None:
    source = case.make()
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(threads)
    ours = partial(case.ours, source)
    peer = partial(case.peer, source)
    our_times: list[float] = []
    peer_times: list[float] = []
    deadline = time.perf_counter() + LEAST_SECONDS
    while len(our_times) < RUNS or time.perf_counter() < deadline:
        our_times.append(seconds(ours))
        if len(peer_times) < 2 or peer_times[-1] < SLOW:
            peer_times.append(seconds(peer))
    us = min(our_times) * 1e3
    them = min(peer_times) * 1e3
    memory = f"{added_peak(ours) / max(added_peak(peer), 1):9.2f}" if with_memory else ""
    print(f"{case.name:38}{entries_of(source):11}{us:10.3f}{them:10.3f}{them / us:9.2f}{memory}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--memory", action="store_true")
    parser.add_argument("words", nargs="*", default=[""])
    arguments = parser.parse_args()
    memory = f"{'memory':>9}" if arguments.memory else ""
    print(f"{'':38}{'entries':>11}{'ms ours':>10}{'ms peer':>10}{'speedup':>9}{memory}")
    with threadpoolctl.threadpool_limits(arguments.threads, user_api="quesadilla"):
        for case in chain(cases(), blocks.cases()):
            if any(word in case.name for word in arguments.words):
                compare(case, arguments.threads, arguments.memory)


if __name__ == "__main__":
    main()

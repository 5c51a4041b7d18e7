"""The ways from the entries of the sources to those of the result, in order.

- If lanes stay lanes and keep their order, blocks of them are sorted as they come.
- What does not fit one block otherwise goes through the general sorter.
"""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple, TypeVar

import numpy as np

from .. import _quesadilla
from .._parts import INT64, FilePath, Progress
from .job import Job
from .shares import LANE_WEIGHT, Block, Cut, Share

# So many times the bytes of a block are in memory: one is read, one is sorted with its scratch and
# its selection, and one is written.
_COPIES = 7
# The entries of a block, unless it must be longer. A longer one would only miss the cache more.
_USUAL_SIZE = 1 << 21
# Its positions are int32.
_LARGEST_SIZE = 1 << 30
# The entries that the join should read from a piece at once, and the fewest that are worth it.
_USUAL_READ = 1 << 13

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
Blocks = Generator[Block, None, None]
_Cuts = list[tuple[Share, list[Cut]]]


class Resources(NamedTuple):
    # The entries that are read from or written to a container at a time.
    block: int
    memory: int
    temp_dir: FilePath | None
    progress: Progress
    threads: int


def sorted_blocks(job: Job, resources: Resources) -> Blocks:
    """The entries of the result in order. A lane may go on in the next block."""
    is_streamed = not job.splits_lanes and job.keeps_order(job.lane_axis)
    needs_sort = job.splits_lanes and not job.keeps_order(1 - job.lane_axis)
    least = max(share.least_size for share in job.shares)
    wanted = _USUAL_SIZE
    if not is_streamed:
        # Each piece has a pos array over all the lanes of the result.
        least = max(least, job.lanes * LANE_WEIGHT, job.inner if needs_sort else 0)
        wanted = max(wanted, 8 * job.lanes, math.isqrt(job.most_entries * _USUAL_READ))
    entry_bytes = job.index.itemsize + max(job.dtype.itemsize, 4)
    size = min(max(wanted, least), resources.memory // (_COPIES * entry_bytes), _LARGEST_SIZE)
    if size < least:
        return _through_sorter(job, resources)
    cuts = [(share, [*share.cuts_between_lanes(size)]) for share in job.shares]
    count = sum(len(each) for _, each in cuts)
    if is_streamed:
        return _pieces(job, cuts, resources._replace(progress=lambda *_: None))
    if count <= 1:
        return _pieces(job, cuts, resources)
    return _through_sorter(job, resources)


def _read(
    job: Job, cuts: Iterable[tuple[Share, Iterable[Cut]]], resources: Resources
) -> Iterator[tuple[Share, Block]]:
    done = 0
    for share, each in cuts:
        for block in share.read(each, job.dtype, resources.block, resources.threads):
            done += len(block.crd)
            resources.progress("reading", done, job.entries)
            yield share, block


def _pieces(job: Job, cuts: _Cuts, resources: Resources) -> Blocks:
    """The block of each cut, sorted into the lanes of the result."""

    def sort(item: tuple[Share, Block]) -> Block:
        share, block = item
        return share.sorted(block, job.is_turned(share), resources.threads)

    return _overlapped(sort, _read(job, cuts, resources), resources.threads)


def _through_sorter(job: Job, resources: Resources) -> Blocks:
    sorter = _quesadilla.Sorter(
        (job.lanes, job.inner),
        job.index,
        job.dtype,
        not any(share.source.has_narrow_indices for share in job.shares),
        resources.memory,
        resources.temp_dir,
        resources.threads,
    )
    with closing(sorter):
        if all(share.inner.picks is None for share in job.shares):
            sorter.expect(job.entries)
        cuts = [(share, share.cuts_anywhere(resources.block)) for share in job.shares]
        for share, block in _read(job, cuts, resources):
            lanes, crd, values = share.coordinates(block, resources.threads)
            if job.is_turned(share):
                lanes, crd = crd, lanes
            sorter.push(lanes, crd, values)
        sorter.finish(resources.progress)
        while entries := sorter.next_block():
            lanes, starts, crd, values = entries
            yield Block(lanes, np.append(starts, INT64.type(len(crd))), crd, values)


def _overlapped(
    work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int
) -> Generator[_Result, None, None]:
    """`map`, with the `work` on another thread while the caller's fetches items and uses results.

    So only the caller's thread enters h5py, whose lock it may be holding.
    """
    with ThreadPoolExecutor(1) as pool:
        if threads == 1 or not _starts(pool):
            yield from map(work, items)
            return
        pending: list[Future[_Result]] = []
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 1:
                yield pending.pop(0).result()
        if pending:
            yield pending.pop().result()


def _starts(pool: ThreadPoolExecutor) -> bool:
    try:
        pool.submit(int).result()
    except RuntimeError:
        return False
    return True

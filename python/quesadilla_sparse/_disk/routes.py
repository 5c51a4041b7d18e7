"""The three ways from the entries of the sources to those of the result, in order.

- If lanes stay lanes and keep their order, blocks of them are sorted as they come.
- Otherwise each block is sorted into the lanes of the result and spilled, and the pieces of each
  lane are joined.
- What is too long or too wide for that within the budget goes through the general sorter.
"""

import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import NamedTuple, TypeVar

import numpy as np

from .. import _engine, _quesadilla
from .._parts import FilePath, Parts, Progress, Target
from .job import Job
from .shares import LANE_WEIGHT, Block, Cut, Share

# So many times the bytes of a block are in memory: one is read, one is sorted with its scratch and
# its selection, and one is written. The allocator keeps about as much again, for each thread apart.
_COPIES = 13
# The entries of a block, unless it must be longer. A longer one would only miss the cache more.
_USUAL_SIZE = 1 << 21
# Its positions are int32.
_LARGEST_SIZE = 1 << 30
# The entries that the join should read from a piece at once, and the fewest that are worth it.
_USUAL_READ = 1 << 13
_SHORTEST_READ = 1 << 9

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
    if count * _SHORTEST_READ > size:
        return _through_sorter(job, resources)
    return _joined(job, _pieces(job, cuts, resources), size, needs_sort, resources)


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


def _joined(job: Job, pieces: Blocks, size: int, needs_sort: bool, resources: Resources) -> Blocks:
    joiner = _quesadilla.Joiner(job.lanes, job.index, job.dtype, resources.temp_dir)

    def join(_: None) -> Block | None:
        joined = joiner.next_block(size)
        if joined is None:
            return None
        first, pos, crd, values = joined
        if needs_sort:
            pos = pos.astype(job.index)
            parts = Parts("csr", (len(pos) - 1, job.inner), (pos, crd), values)
            parts = _engine.convert(parts, Target("csr"), resources.threads, may_stay=True)
            crd, values = parts.indices[1], parts.values
        return Block(np.arange(first, first + len(pos) - 1), pos, crd, values)

    with closing(joiner):
        if all(share.inner.picks is None for share in job.shares):
            joiner.expect(job.entries)
        with closing(pieces):
            for piece in pieces:
                lengths = np.zeros(job.lanes, np.uint32)
                lengths[piece.lanes] = np.diff(piece.pos)
                joiner.push(lengths, piece.crd.astype(job.index, copy=False), piece.values)
                del piece
        with closing(_overlapped(join, itertools.repeat(None), resources.threads)) as blocks:
            while block := next(blocks):
                yield block


def _through_sorter(job: Job, resources: Resources) -> Blocks:
    narrow = [cause for share in job.shares if (cause := share.source.doubt_of_duplicates)]
    sorter = _quesadilla.Sorter(
        (job.lanes, job.inner),
        job.index,
        job.dtype,
        not narrow,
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
        try:
            while arrays := sorter.next_block():
                yield Block(*arrays)
        except _quesadilla.DuplicateError as error:
            cause = f"their sum does not fit {job.dtype}: store the values in a wider type"
            if narrow:
                cause = narrow[0]
            elif job.dtype.kind not in "iu":
                cause = f"{job.dtype} is summed only within memory: allow more, or sum them first"
            place = "column and row" if job.lane_axis else "row and column"
            raise ValueError(
                f"{job.shares[0].source.name}, by {place}: {error}, as {cause}"
            ) from None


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

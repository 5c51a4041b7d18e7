"""One matrix, from a group to a group."""

import math
import sys
from collections.abc import Generator
from contextlib import closing, suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _engine, _quesadilla, _threads
from .._parts import INT32_MAX, Array, FilePath, Progress, Target, compressed
from .container import Column, Group, Storage
from .source import ARRAYS, StoredMatrix, whole_chunks
from .target import MARKS, NewMatrix

# The entries that are read or written at a time, for each thread: two chunks or more.
_BLOCK = 1 << 18
# The blocks may take one byte for so many of the budget, once there is more than one thread.
_BLOCK_SHARE = 8
# A block is held as it is stored, as it is decoded, and in another type.
_COPIES = 3
# Of the fixed 64 MiB that come on top of a budget, the bytes for blocks.
_FREE_BYTES = 24 << 20
# To sort a lane in memory takes so many times its bytes.
_LANE_COPIES = 6

# Sorted entries, as `NewMatrix.extend` takes them.
_Sorted = Generator[tuple[Array, Array, Array, Array], None, None]


class _Resources(NamedTuple):
    block: int
    memory: int
    temp_dir: FilePath | None
    progress: Progress
    threads: int


def convert_on_disk(
    source: Any,
    target: Any,
    format: Literal["csr", "csc"] = "csc",
    memory: int | str = "1G",
    transpose: bool = False,
    *,
    chunks: int | None = None,
    compression: str | None = "same",
    compression_level: int | None = None,
    temp_dir: FilePath | None = None,
    progress: Progress | None = None,
    threads: int | None = None,
) -> None:
    """Stores the matrix of the group `source`, or its `transpose`, in the empty group `target`.

    Each is a group of h5py or zarr. The source is a compressed matrix of anndata or of a 10x file,
    and the result one of anndata, canonical, in this `format`. It keeps the dtypes, unless indices
    must widen. If the call fails, the target is left empty.

    `memory` is the budget, in bytes or as "512M", and the rest is spilled to `temp_dir`. `chunks`
    is the number of elements in a chunk. `compression` may be `None`, "gzip", HDF5's "lzf", or
    zarr's "zstd" or "blosc". `progress` is told the phase, and the entries done and in all.
    """
    if format not in ("csr", "csc"):
        raise ValueError(f"the format must be 'csr' or 'csc', not {format!r}")
    if chunks is not None and chunks < 1:
        raise ValueError(f"chunks must be at least 1, not {chunks}")
    threads, group = _threads.count(threads), _group_of(target, "target")
    budget, least = _quesadilla.budget_bytes(str(memory), threads)
    if len(target) or any(mark in target.attrs for mark in MARKS):
        raise ValueError(f"the target {target.name} must be an empty group")
    old = StoredMatrix(_group_of(source, "source"), threads)
    shape = old.shape[::-1] if transpose else old.shape
    attributes = set(target.attrs)
    try:
        new = NewMatrix(group, old, format, shape, Storage(chunks, compression, compression_level))
        columns = [old.data, old.indices, *new.columns]
        block, taken = _blocks_within(budget, columns, threads)
        if budget - taken < least:
            raise ValueError(
                f"a memory budget of {budget} bytes is too small: the least that works is "
                f"{math.ceil((least + _blocks_within(0, columns, 1)[1]) / 2**20)}M"
            )
        resources = _Resources(block, budget - taken, temp_dir, progress or _ignore, threads)
        _transfer(old, new, (format == old.format) != bool(transpose), resources)
        new.close(source.attrs)
    except BaseException:
        _empty(target, attributes)
        raise


def _group_of(stored: Any, role: str) -> Group:
    if isinstance(stored, getattr(sys.modules.get("h5py"), "Group", ())):
        from .hdf5 import Hdf5Group

        return Hdf5Group(stored)
    if isinstance(stored, getattr(sys.modules.get("zarr"), "Group", ())):
        from .zarr import ZarrGroup

        return ZarrGroup(stored)
    raise TypeError(f"the {role} must be a group of h5py or zarr, not {type(stored).__name__}")


def _blocks_within(budget: int, columns: list[Column], threads: int) -> tuple[int, int]:
    """The entries of a block, and the bytes that the blocks of these `columns` take of a budget."""
    for block in range(_BLOCK * threads, 0, -_BLOCK):
        held = sum(whole_chunks(column, block) * column.dtype.itemsize for column in columns)
        taken = max(0, _COPIES * held - _FREE_BYTES)
        if taken * _BLOCK_SHARE <= budget and any(column.is_compressed for column in columns):
            break
    return block, taken


def _transfer(old: StoredMatrix, new: NewMatrix, keeps_lanes: bool, resources: _Resources) -> None:
    lane_bytes = old.longest_lane() * (old.index.itemsize + old.data.dtype.itemsize)
    if keeps_lanes and lane_bytes * _LANE_COPIES <= resources.memory:
        blocks = _lane_by_lane(old, resources)
    else:
        blocks = _through_sorter(old, (0, 1) if keeps_lanes else (1, 0), resources)
    new.open(resources.block, resources.threads)
    with closing(blocks):
        for block in blocks:
            new.extend(*block)
            resources.progress("writing", len(new), old.entries)
    # Duplicates have left fewer entries than there were.
    if len(new) < old.entries or not old.entries:
        resources.progress("writing", len(new), len(new))


def _through_sorter(old: StoredMatrix, order: tuple[int, int], resources: _Resources) -> _Sorted:
    block, memory, temp_dir, progress, threads = resources
    job, dtype = ((old.lanes, old.inner), order, old.entries), old.data.dtype.newbyteorder("=")
    with closing(
        _quesadilla.Sorter(job, old.index.itemsize, dtype, memory, temp_dir, threads)
    ) as sorter:
        done = 0
        for first, pos, crd, values in old.blocks(block, threads):
            sorter.push(first, pos, crd, values)
            done += len(crd)
            progress("reading", done, old.entries)
        sorter.finish(progress)
        while entries := sorter.next_block():
            lanes, starts, crd, values = entries
            yield lanes, starts, crd, values


def _lane_by_lane(old: StoredMatrix, resources: _Resources) -> _Sorted:
    """No entry leaves its lane, so whole lanes are sorted as they come, and nothing is spilled."""
    lane, done, pending = 0, 0, []
    for block in old.blocks(resources.block, resources.threads):
        done += len(block.crd)
        end = int(np.searchsorted(old.pos, done, "right")) - 1
        whole = max(0, len(block.crd) - (done - int(old.pos[end])))
        if whole:
            pending.append((block.crd[:whole], block.values[:whole]))
            crd, values = (np.concatenate(arrays) for arrays in zip(*pending, strict=True))
            pos = old.pos[lane : end + 1] - old.pos[lane]
            pos = pos.astype(np.int32) if len(crd) <= INT32_MAX else pos
            parts = compressed("csr", (end - lane, old.inner), pos, crd, values)
            parts = _engine.convert(parts, Target("csr"), resources.threads, may_stay=True)
            yield np.arange(lane, end), parts.indices[0][:-1], parts.indices[1], parts.values
            lane, pending = end, []
        pending.append((block.crd[whole:].copy(), block.values[whole:].copy()))


def _empty(target: Any, attributes: set[str]) -> None:
    """Removes all but these `attributes`, as far as the fault that called for it allows."""
    with suppress(Exception):
        for name in set(target.attrs) - attributes:
            del target.attrs[name]
    for name in ARRAYS:
        with suppress(Exception):
            del target[name]


def _ignore(phase: str, done: int, total: int | None) -> None:
    pass

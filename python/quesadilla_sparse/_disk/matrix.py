"""One matrix, from groups to a group."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal

from .. import _quesadilla, _threads
from .._feedback import notify, reporting
from .._parts import FilePath, Progress, axis_of
from .._select import Selection
from . import signs
from .containers import Column, Storage, group_of, is_group
from .job import Job
from .routes import Blocks, Resources, sorted_blocks
from .source import Source, compressed_source
from .target import MARKS, NewMatrix

# The entries that are read or written at a time, for each thread: two chunks or more.
_BLOCK = 1 << 18
# The blocks may take one byte for so many of the budget, once there is more than one thread.
_BLOCK_SHARE = 8
# A block is held as it is stored, as it is decoded, and in another type.
_COPIES = 3
# Of the fixed 64 MiB that come on top of a budget, the bytes for blocks.
_FREE_BYTES = 24 << 20


def convert_on_disk(
    source: Any,
    target: Any,
    format: Literal["csr", "csc"] = "csc",
    memory: int | str = "1G",
    transpose: bool = False,
    *,
    axis: int = 0,
    select: Mapping[int, Selection] | None = None,
    chunks: int | None = None,
    compression: str | None = "same",
    compression_level: int | None = None,
    temp_dir: FilePath | None = None,
    progress: Progress | bool | None = None,
    threads: int | None = None,
) -> None:
    """Stores the matrix of the group `source` in the empty group `target`, in this `format`.

    Each is a group of h5py or zarr. The source holds a compressed matrix of anndata or of a 10x
    file. It may also be the root of a 10x file, or the `X` of a backed AnnData. The result is a
    canonical matrix of anndata. If the call fails, the target is left empty. In this order:

    - a list of sources is concatenated along `axis`;
    - `select` gives, for either axis, a mask, a slice, or indices in any order;
    - `transpose` swaps the axes.

    `memory` is the budget, in bytes or as "512M", and the rest is spilled to `temp_dir`. `chunks`
    is the number of elements in a chunk. `compression` may be `None`, "gzip", HDF5's "lzf", or
    zarr's "zstd" or "blosc". `progress` is `True` for a bar, or a function that is told the phase,
    and the entries done and in all.
    """
    check_format(format)
    if not is_group(target):
        raise TypeError(f"the target must be a group of h5py or zarr, not {type(target).__name__}")
    olds = [*map(_matrix_group, source if isinstance(source, list | tuple) else [source])]
    if not olds:
        raise ValueError("the list of sources is empty")
    storage = Storage(chunks, compression, compression_level)
    with reporting(progress) as tell, group_of(target).being_filled():
        settings = Settings.of(memory, storage, temp_dir, tell, threads)
        if len(target) or any(mark in target.attrs for mark in MARKS):
            raise ValueError(f"the target {target.name} must be an empty group")
        with _emptied_on_failure(target):
            steps = Steps(format, select, axis_of(axis, 2), bool(transpose))
            convert_matrix(olds, target, steps, settings)


def check_format(format: str) -> None:
    if format not in ("csr", "csc"):
        raise ValueError(f"the format must be 'csr' or 'csc', not {format!r}")


@dataclass(frozen=True)
class Steps:
    """What is done with the sources, as `convert_on_disk` takes it."""

    format: str
    select: Mapping[int, Selection] | None = None
    axis: int = 0
    transpose: bool = False


@dataclass(frozen=True)
class Settings:
    """What holds for every array of a call."""

    budget: int
    # The least budget that the sorter works with.
    least: int
    storage: Storage
    temp_dir: FilePath | None
    progress: Progress
    threads: int
    # Whether the result takes the place of the source.
    is_in_place: bool = False

    @classmethod
    def of(
        cls,
        memory: int | str,
        storage: Storage,
        temp_dir: FilePath | None,
        progress: Progress,
        threads: int | None,
    ) -> "Settings":
        if storage.chunks is not None and storage.chunks < 1:
            raise ValueError(f"chunks must be at least 1, not {storage.chunks}")
        budget, least, threads = _quesadilla.budget_bytes(str(memory), _threads.count(threads))
        _quesadilla.check_folder(temp_dir)
        return cls(budget, least, storage, temp_dir, progress, threads)

    def resources(self, columns: list[Column]) -> Resources:
        """What is left for the entries, once these `columns` have their blocks."""
        block, taken = _blocks_within(self.budget, columns, self.threads)
        if self.budget - taken < self.least:
            raise ValueError(
                f"a memory budget of {self.budget} bytes is too small: the least that works is "
                f"{math.ceil((self.least + _blocks_within(0, columns, 1)[1]) / 2**20)}M"
            )
        return Resources(block, self.budget - taken, self.temp_dir, self.progress, self.threads)


def convert_matrix(olds: list[Any], target: Any, steps: Steps, settings: Settings) -> None:
    """Fills the empty group `target` from the matrices in the groups `olds`."""
    with ExitStack() as stack:
        for old in olds:
            stack.enter_context(group_of(old).being_read())
        sources = [_checked_source(old, settings) for old in olds]
        job = Job(
            sources, steps.axis, steps.select, int((steps.format == "csc") != steps.transpose)
        )
        new = NewMatrix(group_of(target), job, olds, settings.storage)
        # One source is read at a time.
        read = max(([source.data, source.indices] for source in sources), key=_chunk_bytes)
        resources = settings.resources(read + new.columns)
        with closing(result_of(job, resources)) as blocks:
            new.fill(blocks, resources.block, resources.threads)
        new.mark(steps.format, job.shape[::-1] if steps.transpose else job.shape)


def result_of(job: Job, resources: Resources) -> Blocks:
    """The sorted blocks of a job. Each counts as written once the next is asked for."""
    done = 0
    with closing(sorted_blocks(job, resources)) as blocks:
        for block in blocks:
            yield block
            done += len(block.crd)
            resources.progress("writing", done, job.most_entries)
    # Duplicates or a selection have left fewer entries than there might have been.
    if done < job.most_entries or not done:
        resources.progress("writing", done, done)


def _matrix_group(source: Any) -> Any:
    """The group that has the arrays of a source."""
    # A matrix of a backed AnnData shows its group.
    group = source if is_group(source) else getattr(source, "group", None)
    if group is None or not is_group(group):
        raise TypeError(
            f"the source must be a group of h5py or zarr, not {type(source).__name__}: pass the "
            'group of a sparse matrix, such as h5py.File(path)["X"], or give paths to convert_h5ad'
        )
    if any(name in group for name in signs.ARRAYS):
        return group
    names = [name for name in group if signs.is_matrix(group.get(name))]
    if len(names) > 1:
        raise ValueError(f"{group.name} holds the matrices {names}: pass the group of one")
    return group[names[0]] if names else group


def _checked_source(group: Any, settings: Settings) -> Source:
    source = compressed_source(group, settings.threads)
    if source.has_stray_entries(settings.threads):
        cause = (
            f"{source.name}/indptr ends at {source.entries}, but {source.data.name} goes on to "
            f"{len(source.data)}"
        )
        if settings.is_in_place:
            raise ValueError(f"{cause}: the rest would be lost, so write to another file")
        notify(f"{cause}: the rest is left out")
    return source


def _chunk_bytes(columns: list[Column]) -> int:
    return sum(column.chunk * column.dtype.itemsize for column in columns)


def _blocks_within(budget: int, columns: list[Column], threads: int) -> tuple[int, int]:
    """The entries of a block, and the bytes that the blocks of these `columns` take of a budget."""
    for block in range(_BLOCK * threads, 0, -_BLOCK):
        held = sum(column.whole_chunks(block) * column.dtype.itemsize for column in columns)
        taken = max(0, _COPIES * held - _FREE_BYTES)
        if taken * _BLOCK_SHARE <= budget and any(column.is_compressed for column in columns):
            break
    return block, taken


@contextmanager
def _emptied_on_failure(target: Any) -> Iterator[None]:
    """Removes what was added to a group, as far as the fault that called for it allows."""
    attributes = set(target.attrs)
    try:
        yield
    except BaseException:
        with suppress(Exception):
            for name in set(target.attrs) - attributes:
                del target.attrs[name]
        for name in signs.ARRAYS:
            with suppress(Exception):
                del target[name]
        raise

"""Reading and writing files."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _binsparse, _blocks, _quesadilla, _threads
from ._assemble import Format
from ._csf import tensor_of
from ._engine import widening
from ._feedback import FileNotice as FileNotice  # Older pickles look for it here.
from ._feedback import notify, reporting
from ._libraries import operand_of
from ._parts import FileJob, FilePath, Parts, Progress

_READING = ("base", "columns", "decimal", "duplicates", "header", "pattern", "shape", "value_type")


def read(
    path: FilePath | Any,
    *,
    layout: Format | None = None,
    progress: Progress | bool | None = None,
    threads: int | None = None,
    **options: Any,
) -> Any:
    """The tensor in a .tns, .csv, .mtx, .ttx, .npz, Harwell-Boeing or Binsparse file.

    It is SciPy's canonical array in this `layout`, or a `Csf`. By default an .npz keeps its own
    format and class, and any other file gives a `coo_array`. A pattern gets ones. Binsparse may be
    in HDF5 or zarr, given by its path or as a group. A tree of rank 3 or more gives a `Csf`.

    The `options` settle what a file leaves open: `base`, `columns`, `decimal`, `duplicates`,
    `header`, `pattern`, `shape` and `value_type`. `progress` is `True` for a bar, or a function
    that is told the phase, and the bytes read and in all.
    """
    with reporting(progress) as tell, _binsparse.source_of(path) as source:
        found = _quesadilla.read(source, layout, options, tell, _threads.count(threads))
    _notify(path, found["notices"])
    shape, indices, values = found["handed"]
    if isinstance(values, int):
        values = np.ones(values)
    order = None if found["order"] is None else tuple(found["order"])
    parts = Parts(found["format"], tuple(shape), indices, values, order)
    return tensor_of(parts, found["format"], found["npz_class"] == "matrix" and len(shape) == 2)


def write(
    path: FilePath | Any,
    a: Any,
    *,
    progress: Progress | bool | None = None,
    threads: int | None = None,
    **options: Any,
) -> None:
    """Writes `a` in the format that the extension names. If that fails, an old file stays whole.

    A .bsp.npz, .bsp.h5 or .bsp.zarr gets Binsparse, and so does a group of h5py or zarr.

    The `options` are `block`, `compress`, `dense`, `format`, `layout`, `names`, `npz_class`,
    `omit_values`, `storage_order`, `symmetry` and `zero_based`. `progress` is `True` for a bar, or
    a function that is told the phase, and the work done and in all.
    """
    operand, count = operand_of(a), _threads.count(threads)
    if options.get("npz_class") is None:
        options["npz_class"] = operand.npz_class(options.get("layout"))
    if options.get("layout") == "bsr" and options.get("block") is None and _blocks.is_bsr(a):
        options["block"] = a.blocksize
    with reporting(progress) as tell, _binsparse.target_of(path, options, count) as target:
        notices = widening(
            lambda parts: _quesadilla.write(target, parts, options, tell, count),
            operand.plain("a file"),
        )
    _notify(path, notices)


def convert_file(
    source: FilePath | Any,
    target: FilePath | Any,
    axes: Iterable[int] | None = None,
    *,
    memory: int | str | None = None,
    temp_dir: FilePath | None = None,
    progress: Progress | bool | None = None,
    threads: int | None = None,
    **options: Any,
) -> None:
    """Converts one file to another, transposed if there are `axes`, as the command does.

    It keeps within `memory`, in bytes or as "512M", by default most of what is available, and
    spills the rest to `temp_dir`. The `options` are those of `read` and of `write`.
    """
    reading = {name: options.pop(name) for name in _READING if name in options}
    is_in_place = _is_same_file(source, target)
    keeps_layout = options.get("storage_order") is None or options.get("block") is not None
    count = _threads.count(threads)
    if memory is not None:
        *_, count = _quesadilla.budget_bytes(str(memory), count)
    with (
        reporting(progress) as tell,
        _binsparse.target_of(target, options, count) as new,
        _binsparse.source_of(source) as old,
    ):
        job = FileJob(
            old,
            new,
            is_in_place=is_in_place,
            axes=None if axes is None else [*axes],
            memory=None if memory is None else str(memory),
            temp_dir=temp_dir,
            reading=reading,
            writing=options,
            keeps_layout=keeps_layout,
        )
        read_notices, write_notices = _quesadilla.convert_file(job, tell, count)
    _notify(source, read_notices)
    _notify(target, write_notices)


def _is_same_file(source: Any, target: Any) -> bool:
    are_paths = all(isinstance(place, str | bytes | os.PathLike) for place in (source, target))
    return are_paths and os.path.exists(target) and os.path.samefile(source, target)


def _notify(path: Any, notices: Iterable[str]) -> None:
    for notice in notices:
        notify(f"{_binsparse.name_of(path)}: {notice}")

"""Reading and writing files."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _quesadilla, _threads
from ._assemble import Format
from ._csf import tensor_of
from ._engine import widening
from ._feedback import FileNotice as FileNotice  # Older pickles look for it here.
from ._feedback import notify, reporting
from ._libraries import operand_of
from ._parts import FileJob, FilePath, Parts, Progress

_READING = ("base", "columns", "decimal", "duplicates", "header", "pattern", "shape", "value_type")


def read(
    path: FilePath,
    *,
    layout: Format | None = None,
    progress: Progress | bool | None = None,
    threads: int | None = None,
    **options: Any,
) -> Any:
    """The tensor in a .tns, .csv, .mtx, .ttx, .npz or Harwell-Boeing file, perhaps compressed.

    It is SciPy's canonical array in this `layout`, or a `Csf`. By default an .npz keeps its own
    format and class, and any other file gives a `coo_array`. A pattern gets ones.

    The `options` settle what a file leaves open: `base`, `columns`, `decimal`, `duplicates`,
    `header`, `pattern`, `shape` and `value_type`. `progress` is `True` for a bar, or a function
    that is told the phase, and the bytes read and in all.
    """
    with reporting(progress) as tell:
        format, (shape, indices, values), npz_class, notices = _quesadilla.read(
            path, layout, options, tell, _threads.count(threads)
        )
    _notify(path, notices)
    if isinstance(values, int):
        values = np.ones(values)
    is_matrix = npz_class == "matrix" and len(shape) == 2
    return tensor_of(Parts(format, tuple(shape), indices, values), format, is_matrix)


def write(
    path: FilePath,
    a: Any,
    *,
    progress: Progress | bool | None = None,
    threads: int | None = None,
    **options: Any,
) -> None:
    """Writes `a` in the format that the extension names. If that fails, an old file stays whole.

    The `options` are `compress`, `dense`, `format`, `layout`, `names`, `npz_class`, `omit_values`,
    `storage_order`, `symmetry` and `zero_based`. `progress` is `True` for a bar, or a function that
    is told the phase, and the work done and in all.
    """
    operand, count = operand_of(a), _threads.count(threads)
    if options.get("npz_class") is None:
        options["npz_class"] = operand.npz_class(options.get("layout"))
    with reporting(progress) as tell:
        notices = widening(
            lambda parts: _quesadilla.write(path, parts, options, tell, count),
            operand.plain("a file"),
        )
    _notify(path, notices)


def convert_file(
    source: FilePath,
    target: FilePath,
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
    stated = [options.get(name) for name in ("layout", "storage_order")]
    job = FileJob(
        source,
        target,
        is_in_place=os.path.exists(target) and os.path.samefile(source, target),
        axes=None if axes is None else [*axes],
        memory=None if memory is None else str(memory),
        temp_dir=temp_dir,
        reading=reading,
        writing=options,
        keeps_layout=all(x is None for x in stated) and options.get("npz_class") != "pydata",
    )
    count = _threads.count(threads)
    if job.memory is not None:
        *_, count = _quesadilla.budget_bytes(job.memory, count)
    with reporting(progress) as tell:
        read_notices, write_notices = _quesadilla.convert_file(job, tell, count)
    _notify(source, read_notices)
    _notify(target, write_notices)


def _notify(path: FilePath, notices: Iterable[str]) -> None:
    for notice in notices:
        notify(f"{os.fspath(path)}: {notice}")

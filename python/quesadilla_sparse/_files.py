"""Reading and writing files."""

import os
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _quesadilla, _threads
from ._assemble import Format
from ._csf import tensor_of
from ._engine import widening
from ._libraries import operand_of
from ._parts import FilePath, Parts, Progress


class FileNotice(UserWarning):
    """Something that was skipped, merged or assumed in a file, for a person to check."""


def read(
    path: FilePath,
    *,
    layout: Format | None = None,
    progress: Progress | None = None,
    threads: int | None = None,
    **options: Any,
) -> Any:
    """The tensor in a .tns, .csv, .mtx, .ttx, .npz or Harwell-Boeing file, perhaps compressed.

    It is SciPy's canonical array in this `layout`, or a `Csf`. By default an .npz keeps its own
    format and class, and any other file gives a `coo_array`. A pattern gets ones.

    The `options` settle what a file leaves open: `base`, `columns`, `decimal`, `duplicates`,
    `header`, `pattern`, `shape` and `value_type`. `progress` is told the phase, and the bytes read
    and in all.
    """
    format, (shape, indices, values), npz_class, notices = _quesadilla.read(
        path, layout, options, progress, _threads.count(threads)
    )
    notify(path, notices)
    if isinstance(values, int):
        values = np.ones(values)
    is_matrix = npz_class == "matrix" and len(shape) == 2
    return tensor_of(Parts(format, tuple(shape), indices, values), format, is_matrix)


def write(
    path: FilePath,
    a: Any,
    *,
    progress: Progress | None = None,
    threads: int | None = None,
    **options: Any,
) -> None:
    """Writes `a` in the format that the extension names. If that fails, an old file stays whole.

    The `options` are `compress`, `dense`, `format`, `layout`, `names`, `npz_class`, `omit_values`,
    `storage_order`, `symmetry` and `zero_based`. `progress` is told the phase, and the work done
    and in all.
    """
    operand, count = operand_of(a), _threads.count(threads)
    if options.get("npz_class") is None:
        options["npz_class"] = operand.npz_class(options.get("layout"))
    notices = widening(
        lambda parts: _quesadilla.write(path, parts, options, progress, count),
        operand.plain("a file"),
    )
    notify(path, notices)


def notify(path: FilePath, notices: Iterable[str]) -> None:
    for notice in notices:
        warnings.warn(f"{os.fspath(path)}: {notice}", FileNotice, stacklevel=3)

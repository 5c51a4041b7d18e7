"""Dense arrays of numbers, copied or selected from within a budget."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from .._parts import Array
from .containers import column_of, group_of, is_array
from .job import Job
from .matrix import Settings, result_of
from .source import PART, dense_source
from .target import Appender


def is_dense(stored: Any) -> bool:
    """Whether it is an array of numbers with an axis or more."""
    return is_array(stored) and bool(stored.shape) and stored.dtype.kind in "biufc"


def copy_dense(old: Any, parent: Any, name: str, settings: Settings) -> None:
    source, group = column_of(old), group_of(parent)
    column = group.create(name, old.shape, source.dtype.newbyteorder("="), settings.storage, source)
    appender = Appender(column, PART, settings.threads)
    for _, part in source.parts(PART, settings.threads):
        appender.extend(part)
    appender.close()
    group.copy_attributes(old, column.stored, old.attrs)


def select_dense(
    old: Any, parent: Any, name: str, select: Mapping[int, Array], settings: Settings
) -> None:
    """Stores some rows of `old`, and of an array with two axes some columns too."""
    source, group = dense_source(old), group_of(parent)
    job = Job([source], 0, select, 0)
    shape = job.shape if len(old.shape) == 2 else (job.lanes, *old.shape[1:])
    column = group.create(name, shape, job.dtype, settings.storage, source.data)
    resources = settings.resources([source.data, column])
    appender = Appender(column, resources.block, resources.threads)
    with closing(result_of(job, resources)) as blocks:
        for block in blocks:
            appender.extend(block.values)
    appender.close()
    group.copy_attributes(old, column.stored, old.attrs)

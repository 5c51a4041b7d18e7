"""Binsparse in HDF5 and zarr.

The native half parses, checks and writes it, as it does an .npz. This module shows it a group of
h5py or zarr as that archive would be: arrays in NumPy's format, of which one is the descriptor.
"""

import errno
import importlib.util
import io
import itertools
import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from . import _quesadilla
from ._disk.containers import Column, Group, Storage, column_of, group_of, is_array, is_group
from ._disk.containers.base import is_store

_DESCRIPTOR = "binsparse"
_SUFFIXES = (".h5", ".hdf5", ".zarr")
_HDF5_SIGNATURE = b"\x89HDF"
# The elements that cross between the two halves at a time.
_PART = 1 << 19


@contextmanager
def source_of(source: Any) -> Iterator[Any]:
    """A `Reader` if the `source` is Binsparse in a group, or else the source itself."""
    with _opened(source) as stored:
        if stored is None or (stored is not source and _DESCRIPTOR not in stored.attrs):
            yield source
        else:
            with group_of(stored).being_read():
                yield Reader(stored)


@contextmanager
def target_of(target: Any, options: dict[str, Any], threads: int) -> Iterator[Any]:
    """A `Writer` if the `target` is to be Binsparse in a group, or else the target itself."""
    if is_group(target):
        group = group_of(target)
        with group.being_filled():
            yield Writer(group, options, threads)
    elif _is_for_group(target, options):
        with _replacing(Path(os.fsdecode(target))) as root:
            yield Writer(group_of(root), options, threads)
    else:
        yield target


def name_of(place: Any) -> str:
    """A path or a group, for a message."""
    return str(place.name) if is_group(place) else os.fsdecode(place)


class Reader:
    def __init__(self, stored: Any) -> None:
        if _DESCRIPTOR not in stored.attrs:
            raise ValueError(f"{stored.name} has no attribute {_DESCRIPTOR!r}")
        self._stored = stored
        # Other attributes are listed too, as they would be lost if the file were replaced.
        self.binsparse_names = [*stored, *stored.attrs]

    def open(self, name: str) -> tuple[Iterator[bytes], int]:
        """The parts of an array as an .npy file, of which the last is empty, and their length."""
        parts: Iterator[bytes]
        if name == _DESCRIPTOR:
            text = _text_of(self._stored.attrs[name])
            dtype = np.dtype(f"S{len(text)}")
            shape = ()
            parts = iter([text])
        elif is_array(stored := self._stored.get(name)) and stored.shape is not None:
            dtype = np.dtype(stored.dtype)
            shape = stored.shape
            parts = _parts_of(stored)
        else:
            raise ValueError(f"{name!r} of {self._stored.name} is not an array")
        header = io.BytesIO()
        keys = {"descr": dtype.str, "fortran_order": False, "shape": tuple(map(int, shape))}
        np.lib.format.write_array_header_1_0(header, keys)
        length = header.tell() + math.prod(shape) * dtype.itemsize
        return itertools.chain([header.getvalue()], parts, [b""]), length


class Writer:
    binsparse_names = ()

    def __init__(self, group: Group, options: dict[str, Any], threads: int) -> None:
        if options.get("format") not in (None, "binsparse"):
            raise ValueError(f"a group holds the format 'binsparse', not {options['format']!r}")
        self._group = group
        self._storage = Storage(None, "gzip" if options.get("compress") else None, None)
        self._threads = threads

    def create(self, name: str, dtype: str, shape: list[int]) -> "_Sink":
        if name == _DESCRIPTOR:
            return _Sink(math.inf, lambda _, text: self._describe(text.decode("utf-32-le")))
        element = np.dtype(dtype)
        column = self._group.create(name, tuple(shape), element, self._storage, None)

        def store(start: int, part: bytearray) -> None:
            column.write(start // element.itemsize, np.frombuffer(part, element), self._threads)

        return _Sink(column.whole_chunks(_PART) * element.itemsize, store)

    def _describe(self, text: str) -> None:
        # An attribute of zarr is JSON already.
        stored = self._group.stored
        is_zarr = type(stored).__module__.startswith("zarr")
        stored.attrs[_DESCRIPTOR] = json.loads(text) if is_zarr else text


class _Sink:
    """Collects bytes, and has them stored in parts of one `size`, each with its position."""

    def __init__(self, size: float, store: Callable[[int, bytearray], None]) -> None:
        self._size = size
        self._store = store
        self._held = bytearray()
        self._stored = 0

    def write(self, more: bytes) -> None:
        self._held += more
        if len(self._held) >= self._size:
            self._pass_on(len(self._held) - len(self._held) % int(self._size))

    def flush(self) -> None:
        if self._held:
            self._pass_on(len(self._held))

    def _pass_on(self, count: int) -> None:
        part = self._held
        self._held = part[count:]
        del part[count:]
        self._store(self._stored, part)
        self._stored += count


def _parts_of(stored: Any) -> Iterator[bytes]:
    if stored.ndim == 0:
        yield np.asarray(stored[()], stored.dtype).tobytes()
        return
    column: Column = column_of(stored)
    # The arrays are read side by side, so each takes one thread.
    for _, part in column.parts(_PART, threads=1):
        yield part.astype(column.dtype, copy=False).tobytes()


def _text_of(attribute: Any) -> bytes:
    """The JSON of an attribute: text of a fixed or a variable length, or zarr's own."""
    if isinstance(attribute, np.ndarray) and attribute.size == 1:
        attribute = attribute.item()
    if isinstance(attribute, dict):
        attribute = json.dumps(attribute if _DESCRIPTOR in attribute else {_DESCRIPTOR: attribute})
    if not isinstance(attribute, str | bytes):
        raise ValueError(f"the attribute {_DESCRIPTOR!r} is not one string")
    return attribute.encode() if isinstance(attribute, str) else bytes(attribute)


@contextmanager
def _opened(source: Any) -> Iterator[Any]:
    """The group that `source` is or names, or `None` if it is of another kind."""
    if is_group(source):
        yield source
    elif is_store(path := Path(os.fsdecode(source))) and _may_be_group(path, "zarr"):
        from ._disk.containers import consolidation

        yield consolidation.open_group(str(path), "r")
    elif _is_hdf5(path) and _may_be_group(path, "h5py"):
        import h5py

        with h5py.File(path, "r") as root:
            yield root
    else:
        yield None


def _is_hdf5(path: Path) -> bool:
    """A pipe is not looked into, as that would take its bytes."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    except OSError:
        return False


def _may_be_group(path: Path, library: str) -> bool:
    """Without its library, only a file that is named as Binsparse is worth an `ImportError`."""
    return ".bsp." in path.name.lower() or importlib.util.find_spec(library) is not None


def _is_for_group(target: Any, options: dict[str, Any]) -> bool:
    stem, suffix = os.path.splitext(os.fsdecode(target).rstrip("/").lower())
    format = options.get("format") or ("binsparse" if stem.endswith(".bsp") else None)
    return format == "binsparse" and suffix in _SUFFIXES


@contextmanager
def _replacing(target: Path) -> Iterator[Any]:
    """The root of a new file or store, which replaces the `target` unless there is an exception."""
    is_zarr = target.suffix.lower() == ".zarr"
    if is_zarr and target.is_dir() and not is_store(target) and any(target.iterdir()):
        raise PermissionError(errno.EACCES, "it is a folder, but no zarr store", str(target))
    with closing(_quesadilla.Replacement(target, is_zarr)) as new:
        if is_zarr:
            from ._disk.containers import consolidation

            yield consolidation.open_group(str(new.path), "a")
            new.commit()
            consolidation.renew_above(target)
        else:
            import h5py

            with open(new.path, "r+b") as file, h5py.File(file, "w") as root:
                yield root
            new.commit()

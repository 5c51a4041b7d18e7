"""The source and the target as files or folders: what they are, and how the target is replaced."""

import errno
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from ... import _quesadilla
from ..._feedback import notify
from ..._parts import FilePath
from .. import signs
from ..containers.base import is_store
from ..matrix import Settings
from .copier import Copier, Rewrite

_HDF5_SUFFIXES = (".h5ad", ".h5mu", ".h5", ".hdf5")
# An .h5mu says what it is in HDF5's user block, which is free for any use and precedes the rest.
_MUDATA = b"MuData"
_LEAST_USER_BLOCK = 512


class Places:
    def __init__(self, source: FilePath, target: FilePath) -> None:
        # h5py also reads from an object that is like a file.
        self._file = source if hasattr(source, "read") else None
        self.source = Path(os.fsdecode(source) if self._file is None else repr(source))
        self.target = Path(os.fsdecode(target))
        is_there = self.source.exists() and self.target.exists()
        self.is_in_place = is_there and self.source.samefile(self.target)
        self._from_zarr = self._source_is_zarr()
        self._to_zarr = self._target_is_zarr()
        old, new = self.source.resolve(), self.target.resolve()
        if old in new.parents or new in old.parents:
            raise ValueError(f"one of {self.source} and {self.target} lies within the other")

    def _source_is_zarr(self) -> bool:
        if self.source.name.lower().endswith(".zarr.zip"):
            raise ValueError(f"{self.source} is a zipped store: unpack it first")
        if self.source.is_dir() and not is_store(self.source):
            raise ValueError(f"{self.source} is a folder, but no zarr store")
        return self.source.is_dir()

    def _target_is_zarr(self) -> bool:
        """Its name decides, and what it is now must agree. Failing both, it is like the source."""
        target, suffix = self.target, self.target.suffix.lower()
        if target.name.lower().endswith(".zarr.zip"):
            raise ValueError(f"{target} would be a zipped store: write a .zarr, and zip that")
        if not target.exists():
            return suffix == ".zarr" or self._from_zarr and suffix not in _HDF5_SUFFIXES
        if not target.is_dir():
            if suffix == ".zarr":
                raise ValueError(f"{target} is named as a zarr store, but is a file: remove it")
            return False
        if suffix in _HDF5_SUFFIXES:
            raise PermissionError(errno.EACCES, "it is named as HDF5, but is a folder", str(target))
        if not (is_store(target) or suffix == ".zarr" and not any(target.iterdir())):
            raise PermissionError(errno.EACCES, "it is a folder, but no zarr store", str(target))
        return True

    @contextmanager
    def reading(self) -> Iterator[Any]:
        """The root of the source."""
        if self._from_zarr:
            from ..containers import consolidation

            yield consolidation.open_group(str(self.source), "r")
        else:
            import h5py

            with h5py.File(self._file or self.source, "r") as root:
                yield root

    @contextmanager
    def replacing(self) -> Iterator[Path]:
        """A new file or folder, which replaces the target unless there is an exception."""
        with (
            ExitStack() as lock,
            closing(_quesadilla.Replacement(self.target, self._to_zarr)) as new,
        ):
            if self.target.is_file():
                lock.enter_context(_without_writers(self.target))
            yield Path(new.path)
            if os.name == "nt":
                # Windows replaces no file that is open.
                lock.close()
            new.commit()
        if self._to_zarr:
            from ..containers import consolidation

            consolidation.renew_above(self.target)

    @contextmanager
    def copier(
        self,
        old: Any,
        draft: Path,
        changes: Mapping[str, Rewrite],
        is_subset: bool,
        settings: Settings,
    ) -> Iterator[Copier]:
        """The copier from the root `old` to a new root in the `draft`."""
        writing = self._new_store if self._to_zarr else self._new_file
        with writing(old, draft) as new:
            if self._from_zarr != self._to_zarr:
                from .copy_across import AcrossCopier

                yield AcrossCopier(old, new, changes, is_subset, settings)
            elif self._to_zarr:
                from .copy_zarr import ZarrCopier

                folders = (self.source, draft, self.target)
                yield ZarrCopier(old, new, changes, is_subset, settings, *folders)
            else:
                from .copy_hdf5 import Hdf5Copier

                yield Hdf5Copier(old, new, changes, is_subset, settings, self.target)

    @contextmanager
    def _new_store(self, old: Any, draft: Path) -> Iterator[Any]:
        from ..containers import consolidation
        from ..containers.zarr import version_of

        if self._from_zarr:
            yield consolidation.open_group(str(draft), "a", version=version_of(old))
            return
        from .elements import zarr_version

        block = self._user_block(old)
        if any(block) and not block.startswith(_MUDATA):
            notify(f"the user block of {self.source} is left out: zarr has no such thing")
        yield consolidation.open_group(str(draft), "a", version=zarr_version())
        consolidation.consolidate(str(draft), "")

    @contextmanager
    def _new_file(self, old: Any, draft: Path) -> Iterator[Any]:
        import h5py

        from .copy_hdf5 import tracks_order

        block = self._user_block(old)
        options: dict[str, Any] = {"userblock_size": len(block)}
        if not self._from_zarr:
            options["track_order"] = tracks_order(old)
            # The first format of HDF5 has no room for large attributes.
            if old.id.get_create_plist().get_version()[0] >= 2:
                options["libver"] = ("v108", "latest")
        with open(draft, "r+b") as file:
            with h5py.File(file, "w", **options) as root:
                yield root
            file.seek(0)
            file.write(block)

    def _user_block(self, old: Any) -> bytes:
        if not self._from_zarr:
            with ExitStack() as stack:
                file: Any = self._file or stack.enter_context(open(self.source, "rb"))
                file.seek(0)
                return bytes(file.read(old.userblock_size))
        if signs.encoding_of(old) != "MuData":
            return b""
        version = old.attrs.get("encoding-version", "0.1.0")
        text = f" (format-version={version};creator=quesadilla)".encode()
        return (_MUDATA + text).ljust(_LEAST_USER_BLOCK, b"\0")


@contextmanager
def _without_writers(path: Path) -> Iterator[None]:
    """Refuses a file that HDF5 has open for writing, and holds HDF5's lock to keep writers out."""
    import h5py

    refusal = BlockingIOError(errno.EAGAIN, "it is open for writing: close it first", str(path))
    with ExitStack() as stack:
        try:
            # Within one process HDF5 shares a file, and tells the mode of its first opener.
            if stack.enter_context(h5py.File(path, "r")).mode != "r":
                raise refusal
        except OSError as error:
            # A file that is damaged, or is no HDF5 at all, has no writer.
            words = ("unable to lock", "already open", "flag values don't match", "SWMR")
            if isinstance(error, BlockingIOError) or any(word in str(error) for word in words):
                raise refusal from None
        yield

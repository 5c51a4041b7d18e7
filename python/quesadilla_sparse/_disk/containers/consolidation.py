"""zarr's consolidated metadata: a group's copy of the metadata of all that lies below it.

Readers trust the copy, so after a change it must be made anew in every ancestor that has one.
"""

import dataclasses
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, Literal

import zarr

from .base import is_store

IS_ZARR_2 = zarr.__version__.startswith("2.")


def open_group(
    store: Any, mode: Literal["r", "a"], path: str = "", version: int | None = None
) -> Any:
    """The group as it is, whatever the consolidated metadata says."""
    options: Any = {} if IS_ZARR_2 else {"use_consolidated": False, "zarr_format": version}
    return zarr.open_group(store, mode=mode, path=path, **options)


def is_consolidated(store: Any, path: str) -> bool:
    if IS_ZARR_2:
        key = f"{path}/.zmetadata".lstrip("/")
        return Path(store, key).is_file() if isinstance(store, str) else key in store
    # Not every store that is open for writing can be opened again for reading only.
    is_writable = not getattr(store, "read_only", True)
    try:
        group = zarr.open_group(store, mode="r+" if is_writable else "r", path=path)
    except FileNotFoundError:
        return False
    return group.metadata.consolidated_metadata is not None


def consolidate(store: Any, path: str) -> None:
    if IS_ZARR_2 and path:
        # zarr 2 would list the whole store, and not what lies below the path.
        if folder := _folder_of(store):
            store, path = str(folder / path), ""
    with warnings.catch_warnings():
        # zarr remarks on its specification, and on files that are not its own.
        warnings.simplefilter("ignore", UserWarning)
        zarr.consolidate_metadata(store, path=path)


def renew_above(folder: Path) -> None:
    """Renews the consolidated metadata of the groups that hold this `folder`."""
    for parent in folder.resolve().parents:
        if not is_store(parent):
            break
        if is_consolidated(str(parent), ""):
            consolidate(str(parent), "")


@contextmanager
def renewing(group: Any) -> Iterator[None]:
    """Surrounds a change to `group`. Even one that fails leaves no stale copy."""
    own = PurePosixPath("/", group.path)
    paths = [str(path).strip("/") for path in (own, *own.parents)]
    stale = [path for path in paths if is_consolidated(group.store, path)]
    _forget_copy(group)
    try:
        yield
    finally:
        for path in stale:
            consolidate(group.store, path)
        if folder := _folder_of(group.store):
            renew_above(folder)


def _forget_copy(group: Any) -> None:
    """A group of zarr 3 that came from a copy would not see its members, and has no call for it."""
    if not IS_ZARR_2 and group.metadata.consolidated_metadata is not None:
        metadata = dataclasses.replace(group.metadata, consolidated_metadata=None)
        object.__setattr__(group._async_group, "metadata", metadata)


def _folder_of(store: Any) -> Path | None:
    """Where a store lies, if it is a local folder."""
    if IS_ZARR_2:
        return Path(store.path) if type(store).__name__.endswith("DirectoryStore") else None
    return Path(store.root) if isinstance(store, zarr.storage.LocalStore) else None

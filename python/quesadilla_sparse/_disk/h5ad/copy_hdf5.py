"""From HDF5 to HDF5. Datasets are copied as they are stored, and links stay links if they can."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import h5py

from ..containers import group_of, references
from ..dense import copy_dense, is_dense
from .copier import Copier, path_of


@dataclass
class Hdf5Copier(Copier):
    target: Path
    # For each object that has been copied, or else converted, its path in the new file.
    _copied: dict[tuple[int, int], str] = field(default_factory=dict)
    _converted: dict[tuple[int, int], str] = field(default_factory=dict)

    def copy_all(self) -> None:
        super().copy_all()
        references.mend(self.old, self.new)

    def copy_group(self, old: Any, new: Any) -> None:
        # A group with changes in it cannot stand for the old one elsewhere.
        if not self.alters(new.name.strip("/")):
            self._copied.setdefault(_identity(old), new.name)
        super().copy_group(old, new)

    def create_group(self, old: Any, parent: Any, name: str) -> Any:
        new = parent.create_group(name, track_order=tracks_order(old))
        if comment := old.id.get_comment(b"."):
            new.id.set_comment(b".", comment)
        return new

    def rewrite(self, old: Any, new: Any, name: str) -> None:
        """A matrix that has several names is converted once."""
        link, identity = old.get(name, getlink=True), _identity(old[name])
        if self.is_subset:
            super().rewrite(old, new, name)
        elif isinstance(link, h5py.SoftLink) and self._meant(old, new, link) in self.changes:
            new[name] = link
        elif identity in self._converted:
            new[name] = self.new[self._converted[identity]]
        else:
            super().rewrite(old, new, name)
            self._converted[identity] = new[name].name

    def copy_member(self, old: Any, new: Any, name: str) -> None:
        link, member = old.get(name, getlink=True), old.get(name)
        if isinstance(link, h5py.SoftLink):
            path = self._meant(old, new, link)
            if member is None or path is not None and not self.alters(path):
                new[name] = link
                return
        elif isinstance(link, h5py.ExternalLink):
            if member is None or not self._is_altered(Path(member.file.filename), link.path):
                new[name] = h5py.ExternalLink(self._from_target(link.filename, old), link.path)
                return
        self._copy_object(member, new, name)

    def _copy_object(self, old: Any, parent: Any, name: str) -> None:
        identity = _identity(old)
        if identity in self._copied:
            parent[name] = self.new[self._copied[identity]]
            return
        self._copied[identity] = f"/{path_of(parent, name)}"
        if isinstance(old, h5py.Group):
            self.copy_group(old, self.create_group(old, parent, name))
        elif isinstance(old, h5py.Datatype):
            # HDF5 1.12 can crash when it copies a named type.
            old.id.copy().commit(parent.id, name.encode())
            group_of(parent).copy_attributes(old, parent[name], old.attrs)
        elif not old.is_virtual or self._stays_virtual(old):
            parent.copy(old, name)
        elif is_dense(old):
            copy_dense(old, parent, name, self.settings)
        else:
            new = parent.create_dataset(name, data=old[()], dtype=old.dtype)
            group_of(parent).copy_attributes(old, new, old.attrs)

    def _meant(self, old: Any, new: Any, link: Any) -> str | None:
        """The path that a soft link of `old` would mean in `new`, if it meant that before."""
        path = path_of(new, link.path)
        return path if self.old.get(f"/{path}") == old.get(link.path) else None

    def _stays_virtual(self, dataset: Any) -> bool:
        """Whether each part of a virtual dataset would be found from the new file, unchanged."""
        for part in dataset.virtual_sources():
            if part.file_name == ".":
                is_found = dataset.file == self.old and not self.alters(part.dset_name.strip("/"))
            else:
                file = Path(dataset.file.filename).parent / part.file_name
                is_found = self._from_target(part.file_name, dataset) == part.file_name
                is_found = is_found and not self._is_altered(file, part.dset_name)
            if not is_found:
                return False
        return True

    def _is_altered(self, file: Path, path: str) -> bool:
        """Whether the call changes what a `file` has at some `path`."""
        if not (file.exists() and self.target.exists() and file.samefile(self.target)):
            return False
        return not self.settings.is_in_place or self.alters(path.strip("/"))

    def _from_target(self, name: str, holder: Any) -> str:
        """The name, from the new file, of the file that an object of an old one calls so."""
        opened = Path(holder.file.filename)
        new_folders = {self.target.parent.resolve(), self.target.resolve().parent}
        if os.path.isabs(name) or {opened.parent.resolve(), opened.resolve().parent} == new_folders:
            return name
        # HDF5 looks beside the file's name, in the current folder, and behind a symbolic link.
        tried = [folder / name for folder in (opened.parent, Path(), opened.resolve().parent)]
        file = next((file for file in tried if file.exists()), tried[0])
        return os.path.relpath(file.parent.resolve() / file.name, self.target.resolve().parent)


def tracks_order(group: Any) -> bool:
    """Whether a group keeps its members or its attributes in the order in which they were made."""
    properties = group["."].id.get_create_plist()
    return bool(properties.get_link_creation_order() or properties.get_attr_creation_order())


def _identity(stored: Any) -> tuple[int, int]:
    info = h5py.h5o.get_info(stored.id)
    return hash(os.path.realpath(stored.file.filename)), info.addr

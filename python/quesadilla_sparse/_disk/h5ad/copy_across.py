"""Between HDF5 and zarr. Groups and numbers are alike in both, and anndata translates the rest."""

from dataclasses import dataclass, field
from typing import Any

from ..._feedback import notify
from ..containers import is_array, is_group
from ..dense import copy_dense, is_dense
from . import elements
from .copier import Copier, path_of


@dataclass
class AcrossCopier(Copier):
    # The groups that are being copied, outermost first. HDF5 may link back to them.
    _open: list[Any] = field(default_factory=list)

    def copy_group(self, old: Any, new: Any) -> None:
        self._open.append(getattr(old, "id", None))
        super().copy_group(old, new)
        self._open.pop()

    def copy_member(self, old: Any, new: Any, name: str) -> None:
        member = old.get(name)
        if is_dense(member):
            copy_dense(member, new, name, self.settings)
        elif is_array(member) or is_group(member) and elements.is_old_table(member):
            elements.write(elements.read(member), member, new, name, self.settings.storage)
        elif not is_group(member) or getattr(member, "id", False) in self._open:
            notify(f"{path_of(new, name)} is left out: zarr has no such link or type")
        else:
            self.copy_group(member, self.create_group(member, new, name))

"""The walk that copies a tree of groups, and hands over the elements that are to change."""

import posixpath
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from ..containers import group_of
from ..matrix import Settings

# Takes the copier and an old element, and writes what becomes of that into a group, under a name.
Rewrite: TypeAlias = Callable[["Copier", Any, Any, str], None]


@dataclass
class Copier(ABC):
    """Paths count from the roots, `old` and `new`, and have no slash in front."""

    old: Any
    new: Any
    changes: Mapping[str, Rewrite]
    # Whether the changes alter values, and not only the way in which they are stored.
    is_subset: bool
    settings: Settings

    def copy_all(self) -> None:
        self.copy_group(self.old, self.new)

    def copy_group(self, old: Any, new: Any) -> None:
        group_of(new).copy_attributes(old, new, old.attrs)
        self.copy_members(old, new)

    def copy_members(self, old: Any, new: Any, left_out: Collection[str] = ()) -> None:
        for name in self.names(old):
            path = path_of(new, name)
            if name in left_out:
                continue
            if path in self.changes:
                self.rewrite(old, new, name)
            elif any(changed.startswith(f"{path}/") for changed in self.changes):
                self.copy_group(old[name], self.create_group(old[name], new, name))
            else:
                self.copy_member(old, new, name)

    def rewrite(self, old: Any, new: Any, name: str) -> None:
        self.changes[path_of(new, name)](self, old[name], new, name)

    def names(self, old: Any) -> Iterable[str]:
        return list(old)

    def create_group(self, old: Any, parent: Any, name: str) -> Any:
        """An empty group without attributes, which is to stand for the group `old`."""
        return parent.create_group(name)

    @abstractmethod
    def copy_member(self, old: Any, new: Any, name: str) -> None:
        """Copies a member of the group `old`, with all that it holds, to the group `new`."""

    def alters(self, path: str) -> bool:
        """Whether a link to this path would give other data than before."""
        if any(path.startswith(f"{changed}/") for changed in self.changes):
            return True
        return self.is_subset and any(f"{other}/".startswith(f"{path}/") for other in self.changes)

    def settings_for(self, path: str) -> Settings:
        """The settings, with phases that are named after an element."""

        def tell(phase: str, done: int, total: int | None) -> None:
            self.settings.progress(f"{phase} {path.strip('/')}", done, total)

        return replace(self.settings, progress=tell)


def path_of(group: Any, name: str) -> str:
    """The path of a member of a group, or of what a link in that group names."""
    path: str = posixpath.normpath(posixpath.join(group.name, name))
    return path.strip("/")

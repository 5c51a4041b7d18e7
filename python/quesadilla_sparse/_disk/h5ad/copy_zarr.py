"""From zarr to zarr. What does not change is copied as files, whether zarr knows them or not."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..containers import consolidation
from ..containers.base import GROUP_FILES
from .copier import Copier

# zarr writes these for a group.
_METADATA = (*GROUP_FILES, ".zattrs", ".zmetadata")


@dataclass
class ZarrCopier(Copier):
    source: Path
    # The folder that is written, and where it will lie.
    draft: Path
    target: Path

    def copy_members(self, old: Any, new: Any, left_out: Iterable[str] = ()) -> None:
        super().copy_members(old, new, [*left_out, *_METADATA])
        if consolidation.is_consolidated(old.store, old.path):
            consolidation.consolidate(new.store, new.path)

    def names(self, old: Any) -> Iterable[str]:
        return sorted(os.listdir(self.source / old.path))

    def copy_member(self, old: Any, new: Any, name: str) -> None:
        self._copy(Path(new.path, name))

    def _copy(self, path: Path) -> None:
        old, new = self.source / path, self.draft / path
        if old.is_symlink() and (link := self._link(path)) is not None:
            new.symlink_to(link)
        elif old.is_dir():
            new.mkdir()
            for name in os.listdir(old):
                self._copy(path / name)
        else:
            shutil.copyfile(old, new)

    def _link(self, path: Path) -> str | None:
        """What a symbolic link must say in the new store, or `None` if its data is to be copied."""
        text, meant = os.readlink(self.source / path), (self.source / path).resolve()
        source, target = self.source.resolve(), self.target.resolve()
        if meant.is_relative_to(source):
            if self.alters(meant.relative_to(source).as_posix()) and meant.exists():
                return None
            meant = target / meant.relative_to(source)
        elif meant.is_relative_to(target) and meant.exists():
            return None
        return text if os.path.isabs(text) else os.path.relpath(meant, (target / path).parent)

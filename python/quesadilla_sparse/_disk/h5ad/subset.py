"""What follows a selection of observations and variables, as in anndata's own indexing."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from ..._feedback import notify
from ..._parts import Array
from ..._select import Selection, indices_of
from .. import signs
from ..containers import is_array, is_group
from ..dense import is_dense, select_dense
from . import elements
from .copier import Copier, Rewrite
from .elements import AnnData

# For each element or group of elements, the tables that its axes are aligned with.
_ELEMENTS = {"X": ("obs", "var"), "raw/X": ("obs",)}
_GROUPS = {
    "layers": ("obs", "var"),
    "obsm": ("obs",),
    "varm": ("var",),
    "obsp": ("obs", "obs"),
    "varp": ("var", "var"),
}
_TABLES = ("obs", "var")


class Subset:
    def __init__(self, root: Any, obs: Selection | None, var: Selection | None) -> None:
        if is_group(root.get("mod")):
            raise ValueError("obs and var select from an AnnData: for a MuData, use mudata")
        if not all(is_group(root.get(name)) for name in _TABLES) or "raw.X" in root:
            raise ValueError(
                "obs and var need the tables of anndata 0.7 or later: read the file with anndata, "
                "and write it again"
            )
        self._root = root
        self._tables = {name: elements.read(root[name]) for name in _TABLES}
        self._lengths = {name: len(table) for name, table in self._tables.items()}
        self._indices = {}
        for axis, (name, selection) in enumerate(zip(_TABLES, (obs, var), strict=True)):
            if selection is not None:
                try:
                    self._indices[name] = indices_of(selection, axis, self._lengths[name])
                except (TypeError, ValueError) as error:
                    raise type(error)(f"{name}: {error}") from None

    def tables(self) -> dict[str, Rewrite]:
        """The changes to obs and var, which lose unused categories, and to the colours of those."""
        uns = self._root.get("uns", ())
        names = [f"{column}_colors" for table in self._tables.values() for column in table]
        colours = {name: elements.read(uns[name]) for name in names if name in uns}
        with _allowing_repeats():
            whole = AnnData(**self._tables, uns=dict(colours))
            view = whole[self._indices.get("obs", slice(None)), :]
            view = view[:, self._indices.get("var", slice(None))]
        values = {name: getattr(view, name).copy() for name in _TABLES}
        values |= {f"uns/{name}": view.uns.get(name) for name in colours}
        self._tables.clear()
        return {path: partial(_write, value) for path, value in values.items()}

    def aligned(self) -> dict[str, dict[int, Array]]:
        """For each other element that follows the selection, the indices of its axes."""
        alignments = dict(_ELEMENTS)
        for group, tables in _GROUPS.items():
            alignments |= {f"{group}/{name}": tables for name in self._root.get(group, ())}
        selects = {}
        for path, tables in alignments.items():
            axes = [axis for axis, table in enumerate(tables) if table in self._indices]
            stored = self._find(path)
            if axes and stored is not None and signs.encoding_of(stored) != "null":
                self._check_shape(stored, tables)
                selects[path] = {axis: self._indices[tables[axis]] for axis in axes}
        return selects

    def notify_of_strangers(self, changed: Collection[str]) -> None:
        """Names the arrays that anndata does not know, and that look aligned with the selection."""
        lengths = {self._lengths[name] for name in self._indices}
        for path in ["", *changed]:
            group = self._root[path] if path else self._root
            for name in group if is_group(group) else ():
                member = group.get(name)
                is_known = name in _known_members(group) if path else name in ("X", *_TABLES)
                if not is_known and is_array(member) and lengths & {*(member.shape or ())[:1]}:
                    notify(f"{member.name} is copied whole, as it is no element of an AnnData")

    def _find(self, path: str) -> Any:
        stored = self._root
        for name in path.split("/"):
            stored = stored.get(name) if is_group(stored) else None
        return stored

    def _check_shape(self, stored: Any, tables: tuple[str, ...]) -> None:
        if is_array(stored):
            shape = stored.shape or ()
        elif signs.is_matrix(stored):
            shape = signs.shape_of(stored)
        elif signs.encoding_of(stored) in ("dataframe", "awkward-array"):
            return
        else:
            raise ValueError(f"{stored.name} is no array or table, so it cannot be selected from")
        expected = tuple(self._lengths[table] for table in tables)
        if shape[: len(expected)] != expected:
            raise ValueError(
                f"{stored.name} has the shape {shape}, but {' and '.join(tables)} give {expected}"
            )


def select_element(
    select: Mapping[int, Array], copier: Copier, old: Any, parent: Any, name: str
) -> None:
    """Selects from anything but a sparse matrix."""
    if is_dense(old) and (len(old.shape) == 2 or 1 not in select):
        return select_dense(old, parent, name, select, copier.settings_for(old.name))
    value = elements.read(old)
    if signs.encoding_of(old) == "dataframe":
        with _allowing_repeats():
            value = AnnData(obs=value[[]], obsm={name: value})[select[0]].obsm[name].copy()
    else:
        for axis, indices in select.items():
            value = value[:, indices] if axis else value[indices]
    _write(value, copier, old, parent, name)


@contextmanager
def _allowing_repeats() -> Iterator[None]:
    """Silences anndata's remarks on names that repeat."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


def _write(value: Any, copier: Copier, old: Any, parent: Any, name: str) -> None:
    # anndata drops colours that do not match their categories.
    if value is not None:
        elements.write(value, old, parent, name, copier.settings.storage)
        if signs.encoding_of(old) == "dataframe":
            copier.copy_members(old, parent[name], _known_members(old))


def _known_members(group: Any) -> Collection[str]:
    """The members of an element that anndata reads."""
    if signs.is_matrix(group):
        return (*signs.ARRAYS, "shape")
    if signs.encoding_of(group) != "dataframe":
        return list(group)
    return (*group.attrs["column-order"], signs.plain(group.attrs["_index"]), "__categories")

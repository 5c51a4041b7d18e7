"""The call: which elements change, and how."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from ..._feedback import notify, reporting
from ..._parts import Array, FilePath, Progress
from ..._select import Selection
from .. import signs
from ..containers import Storage, group_of, is_group
from ..matrix import Settings, Steps, check_format, convert_matrix
from .copier import Copier, Rewrite
from .places import Places


def convert_h5ad(
    source: FilePath,
    target: FilePath,
    format: Literal["csr", "csc"] = "csc",
    memory: int | str = "1G",
    *,
    obs: Selection | None = None,
    var: Selection | None = None,
    matrices: Iterable[str] | None = None,
    chunks: int | None = None,
    compression: str | None = "same",
    compression_level: int | None = None,
    temp_dir: FilePath | None = None,
    progress: Progress | bool | None = None,
    threads: int | None = None,
) -> None:
    """Writes the AnnData at `source` to `target`, with `X` and the layers in this `format`.

    Either may be an .h5ad, an .h5mu or a zarr store. All else is copied as it is, dense matrices
    included. `matrices` names others in their place, such as `["X", "raw/X"]`. The `target` may be
    the `source`: it is replaced only once the new one is whole.

    `obs` and `var` are masks, slices, or indices in any order. The result is then that of anndata's
    `adata[obs][:, var]`. The other options are those of `convert_on_disk`. Each phase is named with
    its matrix.
    """
    check_format(format)
    if isinstance(matrices, str):
        raise TypeError("matrices must be a list of names, not a str")
    places = Places(source, target)
    storage = Storage(chunks, compression, compression_level)
    is_subset = obs is not None or var is not None
    # The source is closed before it may be replaced.
    with reporting(progress) as tell, places.replacing() as draft, places.reading() as old:
        settings = Settings.of(memory, storage, temp_dir, tell, threads)
        settings = replace(settings, is_in_place=places.is_in_place)
        formats = dict.fromkeys(_matrices(old, matrices, places), format)
        with group_of(old).being_read():
            if is_subset:
                changes = _subset_changes(old, obs, var, formats)
            else:
                changes = {path: partial(_matrix, format, {}) for path in formats}
            if not changes:
                notify(f"{places.source}: nothing is converted, as no sparse matrix was found")
            with places.copier(old, draft, changes, is_subset, settings) as copier:
                copier.copy_all()


def _matrices(root: Any, named: Iterable[str] | None, places: Places) -> list[str]:
    """The paths of the matrices that are to get the format."""
    if named is not None:
        paths = [name.strip("/") for name in named]
        for path in paths:
            if not signs.is_matrix(root.get(path)):
                raise ValueError(f"{places.source} has no compressed matrix {path!r}")
        return paths
    if "obs" not in root and "mod" not in root:
        raise ValueError(
            f"{places.source} is no .h5ad: it has no obs. For a 10x file or a single matrix, open "
            "it and call convert_on_disk"
        )
    return [path for path in _layers(root, "") if signs.is_matrix(root.get(path))]


def _layers(group: Any, prefix: str) -> list[str]:
    """The paths of `X` and the layers of an AnnData, or of each in a MuData."""
    paths = [f"{prefix}X"]
    if is_group(group.get("layers")):
        paths += [f"{prefix}layers/{name}" for name in group["layers"]]
    for name in group["mod"] if is_group(group.get("mod")) else ():
        if is_group(modality := group["mod"].get(name)):
            paths += _layers(modality, f"{prefix}mod/{name}/")
    return paths


def _subset_changes(
    root: Any, obs: Selection | None, var: Selection | None, formats: Mapping[str, str]
) -> dict[str, Rewrite]:
    from .subset import Subset, select_element

    subset = Subset(root, obs, var)
    changes = subset.tables()
    aligned = subset.aligned()
    for path in dict.fromkeys([*aligned, *formats]):
        select = aligned.get(path, {})
        if signs.is_matrix(root[path]):
            changes[path] = partial(_matrix, formats.get(path), select)
        else:
            changes[path] = partial(select_element, select)
    subset.notify_of_strangers(changes)
    return changes


def _matrix(
    format: str | None,
    select: Mapping[int, Array],
    copier: Copier,
    old: Any,
    parent: Any,
    name: str,
) -> None:
    """Rewrites a matrix, by default in its own format, and copies what else its group holds."""
    new = copier.create_group(old, parent, name)
    format = format or signs.format_of(old)
    convert_matrix([old], new, Steps(format, select), copier.settings_for(new.name))
    outdated = signs.outdated(old, format, signs.shape_of(new))
    left_out = [*signs.ARRAYS, *(sign.name for sign in outdated if not sign.is_attribute)]
    copier.copy_members(old, new, left_out)

"""A whole .h5ad, written again with its matrices in another format."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal

from .._parts import FilePath, Progress
from .matrix import convert_on_disk
from .replace import replacing
from .source import encoding_of


def convert_h5ad(
    source: FilePath,
    target: FilePath,
    format: Literal["csr", "csc"] = "csc",
    memory: int | str = "1G",
    *,
    matrices: Iterable[str] | None = None,
    chunks: int | None = None,
    compression: str | None = "same",
    compression_level: int | None = None,
    temp_dir: FilePath | None = None,
    progress: Progress | None = None,
    threads: int | None = None,
) -> None:
    """Writes the .h5ad at `source` to `target`, with `X` and the layers in this `format`.

    All else is copied as it is, dense matrices included. `matrices` names others in their place,
    such as `["X", "raw/X"]`. The `target` may be the `source`: it is replaced only once the new
    file is whole. The options are those of `convert_on_disk`. Each phase is named with its matrix.
    """
    import h5py

    if format not in ("csr", "csc"):
        raise ValueError(f"the format must be 'csr' or 'csc', not {format!r}")
    if isinstance(matrices, str):
        raise TypeError("matrices must be a list of names, not a str")

    def convert(old: Any, new: Any) -> None:
        convert_on_disk(
            old,
            new,
            format,
            memory,
            chunks=chunks,
            compression=compression,
            compression_level=compression_level,
            temp_dir=temp_dir,
            progress=None if progress is None else partial(_tell, progress, path_of[new.name]),
            threads=threads,
        )

    # The source is closed before it may be replaced.
    with replacing(target) as file, h5py.File(source, "r") as old, h5py.File(file, "w") as new:
        path_of = {f"/{name}": name for name in _matrices(old, matrices)}
        _copy(old, new, set(path_of), convert)
        _mend_references(old, new)


def _tell(progress: Progress, name: str, phase: str, done: int, total: int | None) -> None:
    progress(f"{phase} {name}", done, total)


def _matrices(file: Any, named: Iterable[str] | None) -> list[str]:
    def is_sparse(name: str) -> bool:
        return name in file and encoding_of(file[name]) is not None

    if named is None:
        if "obs" not in file:
            raise ValueError(f"{file.filename} is no .h5ad: it has no obs")
        return [*filter(is_sparse, ["X", *(f"layers/{name}" for name in file.get("layers", ()))])]
    names = [name.strip("/") for name in named]
    for name in names:
        if not is_sparse(name):
            raise ValueError(f"{file.filename} has no compressed matrix {name!r}")
    return names


def _copy(old: Any, new: Any, paths: set[str], convert: Callable[[Any, Any], None]) -> None:
    """Copies a group, but has `convert` fill each group within it that has one of these `paths`."""
    import h5py

    from .hdf5 import Hdf5Group

    Hdf5Group(new).copy_attributes(old.attrs, old.attrs)
    for name in old:
        path, link = f"{new.name.rstrip('/')}/{name}", old.get(name, getlink=True)
        if path in paths:
            convert(old[name], new.create_group(name))
        elif any(other.startswith(f"{path}/") for other in paths):
            _copy(old[name], new.create_group(name), paths, convert)
        elif isinstance(link, h5py.HardLink):
            old.copy(name, new)
        else:
            new[name] = link


def _mend_references(old: Any, new: Any) -> None:
    """HDF5 clears references when it copies. anndata 0.7 used them for categories."""
    import h5py

    def mend(path: str, stored: Any) -> None:
        for name in stored.attrs:
            if h5py.check_ref_dtype(stored.attrs.get_id(name).dtype) is h5py.Reference:
                reference = old[path].attrs[name]
                if isinstance(reference, h5py.Reference) and reference:
                    stored.attrs[name] = new[old[reference].name].ref

    new.visititems(mend)

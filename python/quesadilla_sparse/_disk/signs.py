"""What a group says of the matrix in it. Every sign is read, and all must agree."""

import re
from typing import Any, NamedTuple

import numpy as np

from .._parts import INT64_MAX
from .containers import is_array, is_group

ARRAYS = ("data", "indices", "indptr")

# The attributes and small arrays that state the format, for anndata, h5sparse, ArtifactDB, SciPy,
# BPCells and others.
_FORMAT_SIGNS = (
    "encoding-type",
    "h5sparse_format",
    "layout",
    "format",
    "sparse_format",
    "storage_order",
    "by_column",
)
_SHAPE_SIGNS = ("shape", "h5sparse_shape")
# The words for each format, in lower case, and without "matrix", "array" or "major".
_WORDS = {
    "csr": ("csr", "crs", "dgr", "row", "rows", "compressedsparserow"),
    "csc": ("csc", "ccs", "dgc", "col", "column", "columns", "compressedsparsecolumn"),
}


class Sign(NamedTuple):
    """An attribute of a group, or a small array in it."""

    name: str
    is_attribute: bool
    value: Any

    def __str__(self) -> str:
        return f"the {'attribute' if self.is_attribute else 'array'} {self.name} = {self.value!r}"

    @property
    def format(self) -> str | None:
        """The format that it names."""
        if self.name == "by_column" and isinstance(self.value, int):
            return "csc" if self.value else "csr"
        if not isinstance(self.value, str):
            return None
        word = re.sub("[^a-z]|matrix|array|major", "", self.value.lower())
        return next((format for format, words in _WORDS.items() if word in words), None)


def plain(value: Any) -> Any:
    """A stored value in Python's types. R writes a single one as an array of one."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.ravel().tolist()
    if isinstance(value, list | tuple):
        return plain(value[0]) if len(value) == 1 else list(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def encoding_of(stored: Any) -> Any:
    """anndata's name for what a group or an array holds."""
    return plain(stored.attrs.get("encoding-type"))


def is_matrix(stored: Any) -> bool:
    """Whether it is a group that has the arrays of a compressed matrix, or is marked as one."""
    if not is_group(stored):
        return False
    if encoding_of(stored) in ("csr_matrix", "csc_matrix"):
        return True
    return encoding_of(stored) != "dataframe" and all(name in stored for name in ARRAYS)


def format_of(group: Any) -> str:
    signs = _signs(group, _FORMAT_SIGNS)
    if stated := [(sign, sign.format) for sign in signs if sign.format]:
        format: str = _agreed(group, "format", stated)
        return format
    if not is_array(group.get("shape")):
        raise ValueError(
            f"{group.name} is not marked as a matrix: it has neither anndata's encoding-type nor "
            "the shape of a 10x file"
        )
    # A 10x file does not say that it is CSC, so anything may speak against that guess.
    doubts = [sign for sign in signs if sign.value != "dict"]
    doubts += [sign for sign in _signs(group, tuple(group.attrs)) if sign.format == "csr"]
    if doubts:
        raise ValueError(
            f"{group.name} looks like the CSC matrix of a 10x file, but has {doubts[0]}: set its "
            "attribute encoding-type to 'csr_matrix' or 'csc_matrix'"
        )
    return "csc"


def shape_of(group: Any) -> tuple[int, int]:
    stated = [(sign, _lengths(group, sign)) for sign in _signs(group, _SHAPE_SIGNS)]
    if not stated:
        raise ValueError(f"the shape of {group.name} must be two lengths, but it has none")
    shape: tuple[int, int] = _agreed(group, "shape", stated)
    return shape


def outdated(group: Any, format: str, shape: tuple[int, int]) -> list[Sign]:
    """The signs of `group` that would be untrue of a matrix with this `format` and `shape`."""
    formats = [sign for sign in _signs(group, _FORMAT_SIGNS) if sign.format not in (None, format)]
    return formats + [sign for sign in _signs(group, _SHAPE_SIGNS) if sign.value != [*shape]]


def _signs(group: Any, names: tuple[str, ...]) -> list[Sign]:
    signs = []
    for name in names:
        if name in group.attrs:
            signs.append(Sign(name, True, _attribute(group, name)))
        member = group.get(name) if name in _FORMAT_SIGNS + _SHAPE_SIGNS else None
        if is_array(member) and member.size in (1, 2):  # type: ignore[union-attr]
            signs.append(Sign(name, False, plain(member[...])))  # type: ignore[index]
    return signs


def _attribute(group: Any, name: str) -> Any:
    try:
        return plain(group.attrs[name])
    except (OSError, TypeError):
        # h5py cannot read every type that HDF5 has.
        return None


def _lengths(group: Any, sign: Sign) -> tuple[int, ...]:
    def is_length(value: Any) -> bool:
        return type(value) in (int, float) and 0 <= value <= INT64_MAX and value == int(value)

    value = sign.value
    if not (isinstance(value, list) and len(value) == 2 and all(map(is_length, value))):
        raise ValueError(f"the shape of {group.name} must be two lengths, not {value}")
    return tuple(map(int, value))


def _agreed(group: Any, subject: str, stated: list[tuple[Sign, Any]]) -> Any:
    first, meaning = stated[0]
    for sign, other in stated:
        if other != meaning:
            raise ValueError(
                f"{group.name} has {first} and {sign}, which disagree on its {subject}: correct or "
                "delete the wrong one"
            )
    return meaning

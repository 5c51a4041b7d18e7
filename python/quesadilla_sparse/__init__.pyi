# The types of the calls whose result depends on their arguments, or that take many options.
# SciPy's classes are known to a type checker only if the package scipy-stubs is installed.

# mypy: disable-error-code="overload-cannot-match, overload-overlap"

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, TypeAlias, TypedDict, TypeVar, overload

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, DTypeLike
from typing_extensions import Unpack

from ._assemble import Duplicates
from ._convert import Triangle
from ._convert import permute as permute
from ._convert import take as take
from ._convert import transpose as transpose
from ._csf import Csf as Csf
from ._disk import convert_h5ad as convert_h5ad
from ._disk import convert_on_disk as convert_on_disk
from ._feedback import FileNotice as FileNotice
from ._map import Map as Map
from ._parts import FilePath, Progress
from ._quesadilla import DuplicateError as DuplicateError
from ._quesadilla import IndexWidthError as IndexWidthError
from ._quesadilla import __version__ as __version__
from ._select import Selection

__all__ = [
    "Csf",
    "DuplicateError",
    "FileNotice",
    "IndexWidthError",
    "Map",
    "__version__",
    "block_array",
    "block_diag",
    "concatenate",
    "convert",
    "convert_file",
    "convert_h5ad",
    "convert_mapped",
    "convert_on_disk",
    "einsum",
    "from_coords",
    "from_coords_mapped",
    "from_elements",
    "from_elements_mapped",
    "permute",
    "read",
    "sum",
    "take",
    "tobsr",
    "tocoo",
    "tocsc",
    "tocsr",
    "transpose",
    "unfold",
    "write",
]

_Format: TypeAlias = Literal["coo", "csr", "csc"]
_Layout: TypeAlias = _Format | Literal["csf"]
_Axes: TypeAlias = int | Iterable[int]
_Coords: TypeAlias = Iterable[ArrayLike]
_Shape: TypeAlias = Iterable[int] | None

_R = TypeVar("_R")
_R_co = TypeVar("_R_co", covariant=True)
# The classes whose format a stack keeps.
_Standard = TypeVar(
    "_Standard",
    bound=Csf
    | sp.coo_array[Any, Any]
    | sp.csr_array[Any, Any]
    | sp.csc_array[Any]
    | sp.coo_matrix[Any]
    | sp.csr_matrix[Any]
    | sp.csc_matrix[Any],
)

# A conversion gives the class that SciPy's own method would.
class _ToCoo(Protocol[_R_co]):
    def tocoo(self) -> _R_co: ...

class _ToCsr(Protocol[_R_co]):
    def tocsr(self) -> _R_co: ...

class _ToCsc(Protocol[_R_co]):
    def tocsc(self) -> _R_co: ...

# A group of h5py or zarr.
class _Group(Protocol):
    @property
    def attrs(self) -> Any: ...

_Place: TypeAlias = FilePath | _Group

class _Threads(TypedDict, total=False):
    threads: int | None

class _Steps(_Threads, total=False):
    symmetric: Triangle | None
    select: Mapping[int, Selection] | None
    triangle: Triangle | None
    axes: Iterable[int] | None

class _Assembling(_Threads, total=False):
    duplicates: Duplicates | np.ufunc

class _Meshing(_Threads, total=False):
    nodes: int | None

class _Watched(_Threads, total=False):
    progress: Progress | bool | None

class _Read(_Watched, total=False):
    base: Literal["one", "zero", "per-axis"] | None
    columns: Iterable[str | int] | None
    decimal: Literal["point", "comma"] | None
    duplicates: Duplicates | None
    header: (
        Literal["none", "names", "shape", "shape-nnz", "rank-shape", "rank-nnz-shape", "nnz", "uci"]
        | None
    )
    pattern: bool | None
    shape: Iterable[int] | None
    value_type: DTypeLike | None

class _Write(_Watched, total=False):
    block: Iterable[int] | None
    compress: bool | None
    dense: bool | None
    format: Literal["tns", "csv", "mtx", "ttx", "npz", "binsparse"] | None
    layout: _Layout | Literal["bsr"] | None
    names: Iterable[str] | None
    npz_class: Literal["array", "matrix", "pydata"] | None
    omit_values: bool | None
    storage_order: Iterable[int] | None
    symmetry: Literal["general", "symmetric", "skew-symmetric", "hermitian"] | None
    zero_based: bool | None

class _ConvertFile(_Read, _Write, total=False):
    memory: int | str | None
    temp_dir: FilePath | None

@overload
def tobsr(
    a: sp.spmatrix[Any], blocksize: Iterable[int], *, copy: bool = False, threads: int | None = None
) -> sp.bsr_matrix[Any]: ...
@overload
def tobsr(
    a: object, blocksize: Iterable[int], *, copy: bool = False, threads: int | None = None
) -> sp.bsr_array[Any]: ...
@overload
def tocoo(a: _ToCoo[_R], *, copy: bool = False, threads: int | None = None) -> _R: ...
@overload
def tocoo(a: object, *, copy: bool = False, threads: int | None = None) -> Any: ...
@overload
def tocsr(a: _ToCsr[_R], *, copy: bool = False, threads: int | None = None) -> _R: ...
@overload
def tocsr(a: Csf, *, copy: bool = False, threads: int | None = None) -> sp.csr_array[Any]: ...
@overload
def tocsr(a: object, *, copy: bool = False, threads: int | None = None) -> Any: ...
@overload
def tocsc(a: _ToCsc[_R], *, copy: bool = False, threads: int | None = None) -> _R: ...
@overload
def tocsc(a: Csf, *, copy: bool = False, threads: int | None = None) -> sp.csc_array[Any]: ...
@overload
def tocsc(a: object, *, copy: bool = False, threads: int | None = None) -> Any: ...
@overload
def convert(a: _R, format: None = None, **steps: Unpack[_Steps]) -> _R: ...
@overload
def convert(a: _ToCoo[_R], format: Literal["coo"], **steps: Unpack[_Steps]) -> _R: ...
@overload
def convert(a: _ToCsr[_R], format: Literal["csr"], **steps: Unpack[_Steps]) -> _R: ...
@overload
def convert(a: _ToCsc[_R], format: Literal["csc"], **steps: Unpack[_Steps]) -> _R: ...
@overload
def convert(a: object, format: _Format | None, **steps: Unpack[_Steps]) -> Any: ...
@overload
def convert_mapped(a: _R, format: None = None, **steps: Unpack[_Steps]) -> tuple[_R, Map]: ...
@overload
def convert_mapped(
    a: _ToCoo[_R], format: Literal["coo"], **steps: Unpack[_Steps]
) -> tuple[_R, Map]: ...
@overload
def convert_mapped(
    a: _ToCsr[_R], format: Literal["csr"], **steps: Unpack[_Steps]
) -> tuple[_R, Map]: ...
@overload
def convert_mapped(
    a: _ToCsc[_R], format: Literal["csc"], **steps: Unpack[_Steps]
) -> tuple[_R, Map]: ...
@overload
def convert_mapped(
    a: object, format: _Format | None, **steps: Unpack[_Steps]
) -> tuple[Any, Map]: ...
@overload
def unfold(
    a: sp.spmatrix[Any], rows: _Axes, columns: _Axes | None = None, *, threads: int | None = None
) -> sp.csr_matrix[Any]: ...
@overload
def unfold(
    a: sp.sparray[Any, Any] | Csf,
    rows: _Axes,
    columns: _Axes | None = None,
    *,
    threads: int | None = None,
) -> sp.csr_array[Any]: ...
@overload
def unfold(
    a: object, rows: _Axes, columns: _Axes | None = None, *, threads: int | None = None
) -> Any: ...

# A result without axes is a scalar, which `| Any` allows without making every caller check.
@overload
def sum(a: object, axis: None = None, *, threads: int | None = None) -> np.number[Any]: ...
@overload
def sum(
    a: sp.sparray[Any, Any] | sp.spmatrix[Any] | Csf, axis: _Axes, *, threads: int | None = None
) -> sp.coo_array[Any, Any] | Any: ...
@overload
def sum(a: object, axis: _Axes | None, *, threads: int | None = None) -> Any: ...
@overload
def einsum(
    expression: str,
    a: _ToCoo[_R],
    b: object,
    *,
    format: Literal["coo"] | None = None,
    threads: int | None = None,
) -> _R | Any: ...
@overload
def einsum(
    expression: str, a: _ToCsr[_R], b: object, *, format: Literal["csr"], threads: int | None = None
) -> _R | Any: ...
@overload
def einsum(
    expression: str, a: _ToCsc[_R], b: object, *, format: Literal["csc"], threads: int | None = None
) -> _R | Any: ...
@overload
def einsum(
    expression: str,
    a: object,
    b: object,
    *,
    format: _Format | None = None,
    threads: int | None = None,
) -> Any: ...
@overload
def concatenate(
    parts: Iterable[_Standard], axis: int = 0, *, format: None = None, threads: int | None = None
) -> _Standard: ...
@overload
def concatenate(
    parts: Iterable[_ToCoo[_R]],
    axis: int = 0,
    *,
    format: Literal["coo"],
    threads: int | None = None,
) -> _R: ...
@overload
def concatenate(
    parts: Iterable[_ToCsr[_R]],
    axis: int = 0,
    *,
    format: Literal["csr"],
    threads: int | None = None,
) -> _R: ...
@overload
def concatenate(
    parts: Iterable[_ToCsc[_R]],
    axis: int = 0,
    *,
    format: Literal["csc"],
    threads: int | None = None,
) -> _R: ...
@overload
def concatenate(
    parts: Iterable[Any],
    axis: int = 0,
    *,
    format: _Format | None = None,
    threads: int | None = None,
) -> Any: ...
@overload
def block_array(
    blocks: Iterable[Iterable[_Standard | None]], *, format: None = None, threads: int | None = None
) -> _Standard: ...
@overload
def block_array(
    blocks: Iterable[Iterable[_ToCoo[_R] | None]],
    *,
    format: Literal["coo"],
    threads: int | None = None,
) -> _R: ...
@overload
def block_array(
    blocks: Iterable[Iterable[_ToCsr[_R] | None]],
    *,
    format: Literal["csr"],
    threads: int | None = None,
) -> _R: ...
@overload
def block_array(
    blocks: Iterable[Iterable[_ToCsc[_R] | None]],
    *,
    format: Literal["csc"],
    threads: int | None = None,
) -> _R: ...
@overload
def block_array(
    blocks: Iterable[Iterable[Any]], *, format: _Format | None = None, threads: int | None = None
) -> Any: ...
@overload
def block_diag(
    blocks: Iterable[_Standard], *, format: None = None, threads: int | None = None
) -> _Standard: ...
@overload
def block_diag(
    blocks: Iterable[_ToCoo[_R]], *, format: Literal["coo"], threads: int | None = None
) -> _R: ...
@overload
def block_diag(
    blocks: Iterable[_ToCsr[_R]], *, format: Literal["csr"], threads: int | None = None
) -> _R: ...
@overload
def block_diag(
    blocks: Iterable[_ToCsc[_R]], *, format: Literal["csc"], threads: int | None = None
) -> _R: ...
@overload
def block_diag(
    blocks: Iterable[Any], *, format: _Format | None = None, threads: int | None = None
) -> Any: ...
@overload
def from_coords(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["coo"] = "coo",
    **options: Unpack[_Assembling],
) -> sp.coo_array[Any, Any]: ...
@overload
def from_coords(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["csr"],
    **options: Unpack[_Assembling],
) -> sp.csr_array[Any]: ...
@overload
def from_coords(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["csc"],
    **options: Unpack[_Assembling],
) -> sp.csc_array[Any]: ...
@overload
def from_coords(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["csf"],
    **options: Unpack[_Assembling],
) -> Csf: ...
@overload
def from_coords(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: _Layout,
    **options: Unpack[_Assembling],
) -> Any: ...
@overload
def from_coords_mapped(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["coo"] = "coo",
    threads: int | None = None,
) -> tuple[sp.coo_array[Any, Any], Map]: ...
@overload
def from_coords_mapped(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["csr"],
    threads: int | None = None,
) -> tuple[sp.csr_array[Any], Map]: ...
@overload
def from_coords_mapped(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["csc"],
    threads: int | None = None,
) -> tuple[sp.csc_array[Any], Map]: ...
@overload
def from_coords_mapped(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: Literal["csf"],
    threads: int | None = None,
) -> tuple[Csf, Map]: ...
@overload
def from_coords_mapped(
    coords: _Coords,
    values: ArrayLike,
    shape: _Shape = None,
    *,
    format: _Layout,
    threads: int | None = None,
) -> tuple[Any, Map]: ...
@overload
def from_elements(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    format: Literal["csr"] = "csr",
    **options: Unpack[_Meshing],
) -> sp.csr_array[Any]: ...
@overload
def from_elements(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    *,
    format: Literal["csc"],
    **options: Unpack[_Meshing],
) -> sp.csc_array[Any]: ...
@overload
def from_elements(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    *,
    format: Literal["coo"],
    **options: Unpack[_Meshing],
) -> sp.coo_array[Any, Any]: ...
@overload
def from_elements(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    *,
    format: Literal["bsr"],
    **options: Unpack[_Meshing],
) -> sp.bsr_array[Any]: ...
@overload
def from_elements(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    format: _Format | Literal["bsr"] = "csr",
    **options: Unpack[_Meshing],
) -> Any: ...
@overload
def from_elements_mapped(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    format: Literal["csr"] = "csr",
    **options: Unpack[_Meshing],
) -> tuple[sp.csr_array[Any], Map]: ...
@overload
def from_elements_mapped(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    *,
    format: Literal["csc"],
    **options: Unpack[_Meshing],
) -> tuple[sp.csc_array[Any], Map]: ...
@overload
def from_elements_mapped(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    *,
    format: Literal["coo"],
    **options: Unpack[_Meshing],
) -> tuple[sp.coo_array[Any, Any], Map]: ...
@overload
def from_elements_mapped(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    *,
    format: Literal["bsr"],
    **options: Unpack[_Meshing],
) -> tuple[sp.bsr_array[Any], Map]: ...
@overload
def from_elements_mapped(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    format: _Format | Literal["bsr"] = "csr",
    **options: Unpack[_Meshing],
) -> tuple[Any, Map]: ...
@overload
def read(path: _Place, *, layout: Literal["csf"], **options: Unpack[_Read]) -> Csf: ...
@overload
def read(
    path: _Place, *, layout: Literal["coo"], **options: Unpack[_Read]
) -> sp.coo_array[Any, Any] | sp.coo_matrix[Any]: ...
@overload
def read(
    path: _Place, *, layout: Literal["csr"], **options: Unpack[_Read]
) -> sp.csr_array[Any] | sp.csr_matrix[Any]: ...
@overload
def read(
    path: _Place, *, layout: Literal["csc"], **options: Unpack[_Read]
) -> sp.csc_array[Any] | sp.csc_matrix[Any]: ...
@overload
def read(path: _Place, *, layout: _Layout | None = None, **options: Unpack[_Read]) -> Any: ...
def write(path: _Place, a: object, **options: Unpack[_Write]) -> None: ...
def convert_file(
    source: _Place,
    target: _Place,
    axes: Iterable[int] | None = None,
    **options: Unpack[_ConvertFile],
) -> None: ...

"""Fast, parallel conversion and transposition for SciPy, pydata/sparse and torch.

>>> import scipy.sparse, quesadilla_sparse as qs
>>> qs.tocsc(scipy.sparse.csr_array([[0, 1], [2, 0]])).indices.tolist()
[1, 0]

No call changes its input. Every result is canonical: sorted, and with duplicates summed left to
right. `threads` limits one call, and threadpoolctl all of them.
"""

from ._assemble import from_coords, from_coords_mapped
from ._convert import convert, convert_mapped, permute, take, tocoo, tocsc, tocsr, transpose
from ._csf import Csf
from ._disk import convert_h5ad, convert_on_disk
from ._einsum import einsum
from ._feedback import FileNotice
from ._files import convert_file, read, write
from ._map import Map
from ._quesadilla import __version__

__all__ = [
    "Csf",
    "FileNotice",
    "Map",
    "__version__",
    "convert",
    "convert_file",
    "convert_h5ad",
    "convert_mapped",
    "convert_on_disk",
    "einsum",
    "from_coords",
    "from_coords_mapped",
    "permute",
    "read",
    "take",
    "tocoo",
    "tocsc",
    "tocsr",
    "transpose",
    "write",
]

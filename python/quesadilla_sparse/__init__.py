"""Fast, parallel conversion and transposition for SciPy, pydata/sparse and torch.

>>> import scipy.sparse, quesadilla_sparse as qs
>>> qs.tocsc(scipy.sparse.csr_array([[0, 1], [2, 0]])).indices.tolist()
[1, 0]

No call changes its input. Every result is canonical: sorted, and with duplicates summed left to
right. `threads` limits one call, and threadpoolctl all of them.
"""

from ._arithmetic import einsum, sum
from ._assemble import from_coords, from_coords_mapped
from ._blocks import tobsr
from ._convert import convert, convert_mapped, permute, take, tocoo, tocsc, tocsr, transpose, unfold
from ._csf import Csf
from ._disk import convert_h5ad, convert_on_disk
from ._elements import from_elements, from_elements_mapped
from ._feedback import FileNotice
from ._files import convert_file, read, write
from ._map import Map
from ._quesadilla import DuplicateError, IndexWidthError, __version__
from ._stack import block_array, block_diag, concatenate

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

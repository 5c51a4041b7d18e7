"""torch's sparse tensors."""

from typing import Any

import numpy as np
import torch

from .._parts import INT64, Parts, compressed, index_arrays
from .operand import Operand

_FORMATS = {torch.sparse_coo: "coo", torch.sparse_csr: "csr", torch.sparse_csc: "csc"}


class TorchOperand(Operand):
    """Values that NumPy cannot see, as they need a gradient or have a dtype that it lacks, stay
    with torch: their positions are moved in their place."""

    stacks = True

    def __init__(self, a: Any) -> None:
        if a.layout not in _FORMATS:
            raise TypeError(f"expected torch's sparse COO, CSR or CSC, not {a.layout}")
        if a.device.type != "cpu":
            raise TypeError(f"the tensor must be on the CPU, not on {a.device}")
        if a.sparse_dim() != a.ndim:
            raise TypeError("torch's dense and batch dimensions are not supported")
        self.format, self._held = _FORMATS[a.layout], None
        is_coo, shape = self.format == "coo", tuple(a.shape)
        try:
            values = None if a.requires_grad else _numpy(a._values() if is_coo else a.values())
        except TypeError:
            values = None
        if values is None:
            if is_coo and not a.is_coalesced():
                columns = index_arrays(_numpy(a._indices()))
                self.unsorted = Parts("coo", shape, columns, np.arange(a._nnz()))
                a = a.coalesce()
            self._held, self.duplicates = a.values(), "error"
            values = np.arange(len(self._held))
        if is_coo:
            self.parts = Parts("coo", shape, index_arrays(_numpy(a._indices())), values)
        elif self.format == "csr":
            pos, crd = _numpy(a.crow_indices()), _numpy(a.col_indices())
            self.parts = compressed("csr", shape, pos, crd, values)
        else:
            pos, crd = _numpy(a.ccol_indices()), _numpy(a.row_indices())
            self.parts = compressed("csc", shape, pos, crd, values)
        self.may_stay = self._held is None and (not is_coo or a.is_coalesced())

    def like(self, parts: Parts, format: str) -> Any:
        values = torch.from_numpy(parts.values)
        if self._held is not None:
            values = self._held[values]
        if format == "coo":
            coords = torch.from_numpy(np.asarray(parts.indices, INT64))
            return torch.sparse_coo_tensor(
                coords, values, parts.shape, device="cpu", check_invariants=False, is_coalesced=True
            )
        make = torch.sparse_csr_tensor if format == "csr" else torch.sparse_csc_tensor
        pos, crd = map(torch.from_numpy, parts.indices)
        return make(pos, crd, values, parts.shape, device="cpu", check_invariants=False)

    def plain(self, purpose: str) -> Parts:
        if self._held is not None:
            raise TypeError(f"{purpose} needs a detached tensor, with a dtype that NumPy has")
        return self.parts


def _numpy(tensor: Any) -> Any:
    return tensor.resolve_conj().resolve_neg().numpy()

"""Other libraries' tensors as operands. No library but SciPy is imported unless it is in use."""

import sys
from typing import Any

from scipy.sparse import issparse

from .operand import Operand
from .scipy import ScipyOperand

__all__ = ["Operand", "is_sparse", "operand_of"]


def is_sparse(a: Any) -> bool:
    """Whether `a` is a sparse tensor of any of the libraries."""
    if _is_instance(a, "torch", "Tensor"):
        return bool(a.layout != sys.modules["torch"].strided)
    return issparse(a) or hasattr(a, "_as_operand") or _is_instance(a, "sparse", "SparseArray")


def operand_of(a: Any) -> Operand:
    if issparse(a):
        return ScipyOperand(a)
    if hasattr(a, "_as_operand"):
        own: Operand = a._as_operand()
        return own
    if _is_instance(a, "sparse", "SparseArray"):
        from .pydata import PydataOperand

        return PydataOperand(a)
    if _is_instance(a, "torch", "Tensor"):
        from .torch import TorchOperand

        return TorchOperand(a)
    expected = "a sparse array of SciPy, pydata/sparse or torch, or a Csf"
    raise TypeError(f"expected {expected}, not {type(a).__name__}")


def _is_instance(a: object, module: str, name: str) -> bool:
    return isinstance(a, getattr(sys.modules.get(module), name, ()))

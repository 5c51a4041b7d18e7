"""The arrays of pydata/sparse."""

from typing import Any

import numpy as np
import sparse

from .._parts import Parts, index_arrays
from .operand import Operand
from .scipy import layout_for, to_scipy


class PydataOperand(Operand):
    stacks = True

    def __init__(self, a: Any) -> None:
        self._original = a
        self._coo = coo = a if isinstance(a, sparse.COO) else a.asformat("coo")
        self.format = "coo" if coo is a else "dok" if isinstance(a, sparse.DOK) else "gcxs"
        columns = index_arrays(coo.coords) if coo.ndim else []
        self.parts = Parts("coo", coo.shape, columns, coo.data)
        self.may_stay = coo is a

    def layout(self, format: str) -> str:
        if format in ("csr", "csc"):
            self.check_fill(f"SciPy's {format}")
        return layout_for(super().layout(format), len(self.parts.shape))

    def like(self, parts: Parts, format: str) -> Any:
        if format in ("csr", "csc"):
            return to_scipy(parts, format)
        coords, own = np.asarray(parts.indices), self._coo.coords.dtype
        if own.kind in "iu" and max(parts.shape, default=0) <= np.iinfo(own).max:
            coords = coords.astype(own, copy=False)
        fill = self._coo.fill_value
        if parts.values.dtype != self._coo.dtype:
            fill = parts.values.dtype.type(fill)
        result = sparse.COO(
            coords, parts.values, parts.shape, has_duplicates=False, sorted=True, fill_value=fill
        )
        if format == "gcxs" and result.ndim > 1:
            return result.asformat(format, compressed_axes=self._original.compressed_axes)
        return result.asformat(format)

    def npz_class(self, layout: str | None) -> str | None:
        return "pydata" if layout in (None, "coo") else None

    def check_fill(self, purpose: str) -> None:
        fill = self._coo.fill_value
        if fill != np.zeros_like(fill):
            raise ValueError(f"{purpose} needs the fill value 0, but it is {fill}")

"""What a type checker makes of the calls. It is never run: .ci/python gives it to mypy.

An ignore that is not needed is an error too, so each of them shows that a mistake is caught.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from typing_extensions import assert_type

import quesadilla_sparse as qs


def results(a: sp.csr_array[np.float64], m: sp.coo_matrix[np.int32], tree: qs.Csf) -> None:
    assert_type(qs.tocsc(a), sp.csc_array[np.float64])
    assert_type(qs.tocsr(m), sp.csr_matrix[np.int32])
    assert_type(qs.tocsr(tree), sp.csr_array[Any])
    assert_type(qs.transpose(tree), qs.Csf)
    assert_type(qs.convert(a, triangle="upper"), sp.csr_array[np.float64])
    assert_type(qs.convert_mapped(m, "csc"), tuple[sp.csc_matrix[np.int32], qs.Map])
    assert_type(qs.unfold(tree, 0), sp.csr_array[Any])
    assert_type(qs.sum(a), np.number[Any])
    assert_type(qs.concatenate([a, a]), sp.csr_array[np.float64])
    assert_type(qs.block_array([[a, None]], format="csc"), sp.csc_array[np.float64])
    assert_type(qs.from_coords([[0], [1]], 1.0, format="csf"), qs.Csf)
    assert_type(qs.from_coords([[0], [1]], 1.0, format="csc"), sp.csc_array[Any])
    assert_type(qs.read("a.tns", layout="csf", base="zero"), qs.Csf)


def mistakes(a: sp.csr_array[np.float64]) -> None:
    qs.convert(a, triangel="upper")  # type: ignore[call-overload]
    qs.convert(a, triangle="top")  # type: ignore[call-overload]
    qs.from_coords([[0], [1]], 1.0, format="dia")  # type: ignore[call-overload]
    qs.read("a.tns", heder="names")  # type: ignore[call-overload]
    qs.write("a.tns", a, zerobased=True)  # type: ignore[call-arg]
    qs.write("a.mtx", a, symmetry="skew")  # type: ignore[arg-type]
    qs.convert_file("a.tns", "a.npz", memry="1G")  # type: ignore[call-arg]

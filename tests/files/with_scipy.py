"""Passes arrays between SciPy, pydata/sparse and the command that the first argument names."""

import subprocess
import sys
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
import sparse
from numpy.typing import NDArray

rng = np.random.default_rng(5)


def quesadilla(line: str) -> None:
    """Runs the command, which must succeed."""
    subprocess.run([sys.argv[1], *line.split()], check=True)


def dense(shape: tuple[int, ...], name: str) -> NDArray[Any]:
    """Zeros, and values from the whole range of the dtype with this name."""
    dtype: Any = np.dtype(name)
    values: NDArray[Any]
    if dtype.kind in "iu":
        values = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape, dtype)
    else:
        values = rng.standard_normal(shape) * 10.0 ** rng.integers(-30, 30, shape)
        values = values + 1j * rng.standard_normal(shape) if dtype.kind == "c" else values
    return np.where(rng.random(shape) < 0.4, values.astype(dtype), dtype.type(0))


def check(found: Any, expected: NDArray[Any], case: object) -> None:
    """Asserts that the types and the values agree."""
    found = found.toarray() if sp.issparse(found) else found
    assert found.dtype == expected.dtype, (case, found.dtype)
    assert np.array_equal(found, expected), case


def every_dtype_and_layout() -> None:
    """An .npz keeps both."""
    for dtype in "? i1 i2 i4 i8 u1 u2 u4 u8 f4 f8 c8 c16".split():
        array = dense((7, 5), dtype)
        for kind in [sp.csr_array, sp.csc_matrix, sp.coo_array]:
            sp.save_npz("in.npz", kind(array), compressed=kind is not sp.coo_array)
            quesadilla("transpose in.npz out.npz" + " --no-compress" * (kind is sp.csr_array))
            result = sp.load_npz("out.npz")
            assert type(result) is kind
            check(result, array.T, (dtype, kind))


def every_rank_and_writer() -> None:
    """COO from SciPy, pydata/sparse and NumPy."""
    for shape in [(9,), (4, 3, 5), (2, 3, 1, 4), (3, 0, 2)]:
        array = dense(shape, "f8")
        sp.save_npz("scipy.npz", sp.coo_array(array))
        sparse.save_npz("pydata.npz", sparse.COO.from_numpy(array))
        coo = sp.coo_array(array)
        np.savez("old.npz", coords=np.asfortranarray(coo.coords), data=coo.data, shape=shape)
        np.savetxt("numpy.tns", np.column_stack([*coo.coords, coo.data]), header=f"shape: {shape}")
        for name in ["scipy.npz", "pydata.npz", "old.npz", "numpy.tns --base zero --values f64"]:
            quesadilla(f"transpose {name} out.npz")
            check(sp.load_npz("out.npz"), array.T, (shape, name))


def blocks_and_diagonals() -> None:
    """BSR and DIA hold the entries that SciPy's `tocoo` finds in them."""
    array = dense((6, 8), "f8")
    for matrix in [sp.bsr_array(array, blocksize=(3, 2)), sp.dia_matrix(array)]:
        for order in "CF":
            matrix.data = np.array(matrix.data, order=order)
            sp.save_npz("in.npz", matrix)
            quesadilla("transpose in.npz out.npz")
            result = sp.load_npz("out.npz")
            assert (result.nnz, sp.isspmatrix(result)) == (
                matrix.tocoo().nnz,
                sp.isspmatrix(matrix),
            )
            check(result, array.T, (matrix.format, order))


def back_to_pydata() -> None:
    """COO and GCXS, with and without the name of the format, load where they came from."""
    cases = [((9,), None), ((4, 5), [1]), ((4, 3, 5), [1]), ((2, 3, 4, 5), [0, 2])]
    for (shape, axes), dtype in zip(cases, ["f8", "i2", "c8", "f4"], strict=True):
        array = dense(shape, dtype)
        gcxs = sparse.GCXS.from_numpy(array, compressed_axes=axes)
        sparse.save_npz("gcxs.npz", gcxs)
        sparse.save_npz("coo.npz", gcxs.tocoo())
        np.savez("old.npz", **{k: v for k, v in np.load("gcxs.npz").items() if k != "format"})
        for name in ["coo.npz", "gcxs.npz", "old.npz"]:
            quesadilla(f"transpose {name} out.npz")
            check(sparse.load_npz("out.npz").todense(), array.T, (shape, name))
            check(sp.load_npz("out.npz"), array.T, (shape, name))
            if len(shape) == 2:
                # All that SciPy before 1.17 looks for.
                saved = np.load("out.npz")
                assert np.array_equal([saved["row"], saved["col"]], saved["coords"])
                quesadilla("convert out.npz out.npz")


def every_half_float() -> None:
    """They widen exactly."""
    data = np.arange(2**16, dtype="u2").view("f2")
    np.savez("in.npz", coords=[np.arange(2**16)], data=data, shape=[2**16])
    quesadilla("convert in.npz out.npz --quiet")
    assert np.array_equal(np.load("out.npz")["data"], data.astype("f4"), equal_nan=True)


def harwell_boeing() -> None:
    """As SciPy writes it."""
    for dtype in ["f8", "i4"]:
        array = dense((7, 5), dtype)
        scipy.io.hb_write("in.hb", sp.csc_array(array))
        quesadilla(f"transpose in.hb out.npz --values {dtype[0]}{8 * int(dtype[1])}")
        check(sp.load_npz("out.npz"), array.T, dtype)


def a_vector_as_csr() -> None:
    """SciPy keeps it as one row."""
    vector = dense((9,), "f8")
    sp.save_npz("in.npz", sp.csr_array(vector))
    quesadilla("convert in.npz out.npz")
    check(sp.load_npz("out.npz"), vector, "a vector as CSR")


def every_field_and_symmetry() -> None:
    """Matrix Market, in both of its forms."""
    for dtype in ["i8", "u8", "f8", "c16"]:
        general = dense((6, 6), dtype)
        lower = np.tril(general, -1)
        cases = {"general": general, "symmetric": lower + lower.T + np.eye(6, dtype=dtype)}
        if dtype != "u8":
            cases["skew-symmetric"] = lower - lower.T
        if dtype == "c16":
            cases["hermitian"] = lower + lower.conj().T
        for symmetry, array in cases.items():
            for form, flag in [(sp.coo_array, ""), (np.asarray, "--dense")]:
                scipy.io.mmwrite("in.mtx", form(array), symmetry=symmetry)
                quesadilla("convert in.mtx out.npz")
                check(sp.load_npz("out.npz"), array, (dtype, symmetry, flag))
                quesadilla(f"transpose in.mtx out.mtx.gz --symmetry {symmetry} {flag}")
                check(scipy.io.mmread("out.mtx.gz"), array.T, (dtype, symmetry, flag))


def a_pattern() -> None:
    """Its entries are ones to SciPy."""
    pattern = (dense((6, 4), "f8") != 0).astype("f8")
    scipy.io.mmwrite("in.mtx", sp.coo_array(pattern), field="pattern")
    for name, load in [("out.mtx", scipy.io.mmread), ("out.npz", sp.load_npz)]:
        quesadilla(f"transpose in.mtx {name}")
        check(load(name), pattern.T, name)


def special_floats() -> None:
    """NaN, the infinities and the extremes."""
    special = np.array([[np.nan, np.inf, -np.inf, 5e-324, 1.7976931348623157e308]])
    scipy.io.mmwrite("in.mtx", sp.coo_array(special))
    quesadilla("convert in.mtx out.mtx")
    assert np.array_equal(scipy.io.mmread("out.mtx").toarray(), special, equal_nan=True)


def long_axes() -> None:
    """They need int64 coordinates."""
    huge = sp.coo_array(([1.5], ([2**40], [3])), shape=(2**41, 4))
    sp.save_npz("in.npz", huge)
    quesadilla("transpose in.npz out.npz --layout csr")
    result = sp.load_npz("out.npz")
    assert (result.shape, list(result.indices)) == ((4, 2**41), [2**40])


if __name__ == "__main__":
    every_dtype_and_layout()
    every_rank_and_writer()
    blocks_and_diagonals()
    back_to_pydata()
    every_half_float()
    harwell_boeing()
    a_vector_as_csr()
    every_field_and_symmetry()
    a_pattern()
    special_floats()
    long_axes()

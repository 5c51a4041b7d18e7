import sys

import numpy as np
import pytest
import scipy.sparse as sp
from cases import SCIPY, assert_same, entries, fitting_formats, in_scipy, large, output_of
from hypothesis import assume, given
from hypothesis import strategies as st

import quesadilla_sparse as qs

DTYPES = [np.dtype(char) for char in "?bBiIlfdFD"]
EXPRESSIONS = "ij,jk->ik ij,kj bij,bjk->bik ijk,ljk->il ij,kl->ikjl ijk,ijk-> ijk,k->i ii,ij->ji"
LENGTHS = dict(zip("bijkl", (2, 5, 3, 4, 6), strict=True))


@given(st.data(), st.sampled_from(EXPRESSIONS.split()))
def test_a_product_is_that_of_numpy(data, expression):
    assume(SCIPY >= (1, 15) or len(expression.partition("->")[2]) <= 2)
    shapes = [tuple(map(LENGTHS.get, word)) for word in expression.split("->")[0].split(",")]
    made = [data.draw(entries(shape=shape, dtypes=DTYPES, whole=True)) for shape in shapes]
    dense = [operand.dense() for operand in made]
    expected = np.einsum(expression, *(array.astype(np.result_type(*dense)) for array in dense))
    format = data.draw(st.sampled_from(fitting_formats(expected.ndim)))
    result = qs.einsum(expression, *(data.draw(in_scipy(x)) for x in made), format=format)
    assert not result.ndim or result.format == format
    np.testing.assert_array_equal(
        result.toarray() if result.ndim else result, expected, strict=True
    )


def test_a_large_product_is_that_of_scipy():
    a = sp.csr_matrix(large((30_000, 30_000), 150_000))
    theirs = a @ a
    theirs.sort_indices()
    assert_same(qs.einsum("ij,jk->ik", a, qs.Csf(a), format="csr", threads=3), theirs)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs an alarm signal")
def test_a_signal_stops_a_product():
    # It counts its multiplications in tens of billions, and would take minutes.
    script = """if True:
        import signal, time
        a = sp.csr_array(np.ones((3000, 3000), np.complex64))
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        start = time.monotonic()
        signal.alarm(1)
        try:
            qs.einsum("ij,jk->ik", a, a, threads=2)
            print("finished")
        except KeyboardInterrupt:
            print("stopped" if time.monotonic() - start < 10 else "late")
    """
    assert output_of(script) == "stopped"


def test_bad_products_are_named():
    a = sp.csr_array(np.ones((2, 3)))
    with pytest.raises(ValueError, match="'j' has length 3 on one axis and 2 on another"):
        qs.einsum("ij,jk", a, a)
    with pytest.raises(ValueError, match="ellipsis"):
        qs.einsum("...j,kj", a, a)
    if np.dtype(np.longdouble).itemsize > 8:
        with pytest.raises(TypeError, match="does not take the dtype"):
            qs.einsum("ij,kj", a, a.astype(np.longdouble))

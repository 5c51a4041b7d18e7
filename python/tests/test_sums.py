"""Sums over axes, and unfoldings."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
import sparse
from cases import DTYPES, Entries, assert_holds, assert_same, entries, in_scipy, large
from hypothesis import given
from hypothesis import strategies as st

import quesadilla_sparse as qs

RANKS = (2, 3, 1, 4)


@given(st.data(), entries(ranks=RANKS, whole=True))
def test_a_sum_is_that_of_numpy(data, made):
    rank = len(made.shape)
    some = st.lists(st.integers(-rank, rank - 1), unique_by=lambda axis: axis % rank).map(tuple)
    axis = data.draw(st.one_of(st.integers(-rank, rank - 1), some, st.none()))
    result = qs.sum(data.draw(in_scipy(made)), axis)
    expected = made.dense().sum(axis)
    if expected.ndim == 0:
        assert np.isscalar(result) and result.dtype == expected.dtype and result == expected
        return
    summed = np.atleast_1d(axis).astype(int) % rank
    kept = np.delete(made.coords, summed, axis=0)
    assert_holds(result, Entries(expected.shape, *stored(kept, expected)))


def stored(coords, dense):
    """The distinct `coords`, and the values that `dense` has there."""
    coords = np.unique(coords, axis=1)
    return coords, dense[tuple(coords)]


@pytest.mark.parametrize("dtype", "bBhHiIlL")
def test_integers_are_summed_in_64_bits_and_wrap_there(dtype):
    dense = np.full((3, 2), np.iinfo(dtype).max, dtype)
    np.testing.assert_array_equal(
        qs.sum(sp.csr_array(dense), 0).toarray(), dense.sum(0), strict=True
    )


def test_single_precision_loses_nothing_to_a_long_sum():
    column = sp.csr_array(np.float32([[2**24], [1], [1], [1], [1]]))
    assert qs.sum(column, 0).data.tolist() == [2**24 + 4]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("format", ["coo", "csr", "csc"])
def test_a_large_sum_is_that_of_scipy(axis, format):
    a = large((300_000, 2000)).asformat(format)
    np.testing.assert_array_equal(qs.sum(a, axis, threads=3).toarray(), a.sum(axis))


def test_a_sum_stays_in_its_library():
    dense = np.arange(24, dtype=np.float16).reshape(2, 3, 4)
    result = qs.sum(sparse.COO(dense), 1)
    assert type(result) is sparse.COO
    np.testing.assert_array_equal(result.todense(), dense.sum(1), strict=True)
    tree = qs.Csf(sparse.COO(dense.astype(int)), (2, 0, 1))
    np.testing.assert_array_equal(qs.sum(tree, 1).toarray(), dense.sum(1))


@given(st.data(), entries(ranks=RANKS, dtypes=DTYPES))
def test_an_unfolding_is_a_transposition_and_a_reshape(data, made):
    axes = data.draw(st.permutations(range(len(made.shape))))
    cut = data.draw(st.integers(0, len(axes)))
    rows = axes[:cut]
    columns = data.draw(st.sampled_from([axes[cut:], None]))
    result = qs.unfold(data.draw(in_scipy(made)), rows, columns)
    moved = made.dense().transpose([*rows, *(columns or sorted(axes[cut:]))])
    shape = math.prod(moved.shape[:cut]), math.prod(moved.shape[cut:])
    assert result.format == "csr" and result.nnz == len(made.merged().values)
    np.testing.assert_array_equal(result.toarray(), moved.reshape(shape), strict=True)


def test_an_unfolding_widens_its_indices():
    last = 99_999
    tree = qs.from_coords(np.int32([[last], [1], [last]]), 7.0, format="csf")
    expected = sp.csr_array(([7.0], ([1], [10**10 - 1])), (2, 10**10))
    assert_same(qs.unfold(tree, 1), expected)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda a: qs.sum(a, 2), ValueError, "no axis 2"),
        (lambda a: qs.sum(a, (1, -1)), ValueError, "axis 1 is named twice"),
        (lambda a: qs.sum(a, 0.5), TypeError, "integer"),
        (lambda a: qs.sum(sparse.COO(a.toarray(), fill_value=1)), ValueError, "fill value 0"),
        (lambda a: qs.unfold(a, 0, 0), ValueError, r"the axes \[1\] in some order, not \[0\]"),
        (lambda a: qs.unfold(a, [], [1]), ValueError, r"the axes \[0, 1\]"),
    ],
)
def test_bad_axes_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call(sp.csr_array([[0, 1], [2, 3]]))

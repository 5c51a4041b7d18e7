"""Making one tensor of several."""

import numpy as np
import pytest
import scipy.sparse as sp
import sparse
from cases import Entries, assert_holds, assert_same, entries, fitting_formats, in_scipy, large
from hypothesis import assume, given
from hypothesis import strategies as st

import quesadilla_sparse as qs

LENGTHS = st.sampled_from([3, 1, 7, 0])
FORMATS = st.sampled_from([None, "coo", "csr", "csc"])


def placed(shape, parts, corners):
    """The entries of `parts` at these `corners`. Each sums its duplicates in its own dtype."""
    merged = [part.merged() for part in parts]
    moved = [part.coords + np.array(at)[:, None] for part, at in zip(merged, corners, strict=True)]
    return Entries(shape, np.hstack(moved), np.concatenate([part.values for part in merged]))


@given(st.data(), st.lists(LENGTHS, min_size=1, max_size=3), st.lists(LENGTHS, min_size=1))
def test_a_concatenation_is_that_of_numpy(data, shape, lengths):
    axis = data.draw(st.integers(-len(shape), len(shape) - 1))
    made = []
    for length in lengths[:4]:
        shape[axis] = length
        made.append(data.draw(entries(shape=tuple(shape))))
    parts = [data.draw(in_scipy(part)) for part in made]
    format = data.draw(st.sampled_from([None, *fitting_formats(len(shape))]))
    result = qs.concatenate(iter(parts), axis, format=format)

    expected = np.concatenate([part.dense() for part in made], axis)
    np.testing.assert_array_equal(result.toarray(), expected, strict=True)
    corners = np.zeros((len(made), len(shape)), int)
    corners[1:, axis] = np.cumsum(lengths[: len(made) - 1])
    assert_holds(result, placed(expected.shape, made, corners))
    assert result.format == (format or parts[0].format)
    assert isinstance(result, sp.spmatrix) == isinstance(parts[0], sp.spmatrix)


@given(st.data(), st.lists(LENGTHS, max_size=3), st.lists(LENGTHS, max_size=3), FORMATS)
def test_a_block_array_is_that_of_scipy(data, heights, widths, format):
    made = [[data.draw(st.none() | entries(shape=(h, w))) for w in widths] for h in heights]
    assume(any(block is not None for row in made for block in row))
    blocks = [[block and data.draw(in_scipy(block)) for block in row] for row in made]
    result = qs.block_array(blocks, format=format)

    dtype = np.result_type(*(block.values for row in made for block in row if block))
    tidy = [[block and as_coo(block.merged(), dtype) for block in row] for row in made]
    theirs = sp.block_array(tidy, format="coo")
    assert_holds(result, Entries(theirs.shape, np.array(theirs.coords), theirs.data))


@given(st.data(), st.lists(entries(), min_size=1, max_size=4), FORMATS)
def test_a_block_diagonal_is_that_of_scipy(data, made, format):
    result = qs.block_diag([data.draw(in_scipy(block)) for block in made], format=format)
    dtype = np.result_type(*(block.values for block in made))
    theirs = sp.block_diag([as_coo(block.merged(), dtype) for block in made], format="coo")
    assert_holds(result, Entries(theirs.shape, np.array(theirs.coords), theirs.data))


def test_a_diagonal_takes_numbers_and_vectors():
    result = qs.block_diag([5, [1, 2], sp.coo_array([0, 3])])
    assert result.toarray().tolist() == [[5, 0, 0, 0, 0], [0, 1, 2, 0, 0], [0, 0, 0, 0, 3]]


def as_coo(made, dtype):
    return sp.coo_array((made.values.astype(dtype), tuple(made.coords)), made.shape)


@pytest.mark.parametrize("format", ["coo", "csr", "csc"])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_large_concatenation_is_that_of_scipy(axis, format):
    parts = [large(seed=seed).asformat(format) for seed in range(3)]
    theirs = (sp.hstack if axis else sp.vstack)(parts, format=format)
    theirs.sum_duplicates()
    assert_same(qs.concatenate(parts, axis, threads=3), theirs)


def test_the_first_sparse_part_tells_the_library():
    dense = np.arange(6.0).reshape(2, 3)
    parts = [sparse.COO(dense), qs.Csf(sp.csr_array(dense), (1, 0)), sp.dia_array(dense)]
    for kind in (sparse.COO, qs.Csf, sp.csr_array):
        result = qs.concatenate(parts)
        assert type(result) is kind
        np.testing.assert_array_equal(qs.tocsr(result).toarray(), np.tile(dense, (3, 1)))
        parts.append(parts.pop(0))

    result = qs.block_array([[dense, None], [[1, 2, 3], sp.csc_matrix([[7]])]])
    assert type(result) is sp.csc_matrix
    assert result.toarray().tolist() == [[0, 1, 2, 0], [3, 4, 5, 0], [1, 2, 3, 7]]


def test_a_concatenation_widens_its_indices():
    part = sp.csr_array(([1.0], np.int32([2**31 - 2]), np.int32([0, 1])), (1, 2**31 - 1))
    assert part.indices.dtype == np.int32
    assert qs.concatenate([part, part], 1).indices.tolist() == [2**31 - 2, 2**32 - 3]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda a: qs.concatenate([]), ValueError, "no parts"),
        (lambda a: qs.concatenate(a), TypeError, "a list of the parts, not csr_array"),
        (lambda a: qs.concatenate([a, a], 2), ValueError, "no axis 2"),
        (lambda a: qs.concatenate([a, a.T]), ValueError, "axis 1"),
        (lambda a: qs.concatenate([a, sp.coo_array([1])]), ValueError, "rank 1"),
        (lambda a: qs.concatenate([a, a.toarray()]), TypeError, "not ndarray"),
        (lambda a: qs.concatenate([a], format="dia"), ValueError, "not 'dia'"),
        (lambda a: qs.block_diag([]), ValueError, "no blocks"),
        (lambda a: qs.block_diag([a, None]), TypeError, "cannot be None"),
        (lambda a: qs.block_array([[None]]), ValueError, "no blocks"),
        (lambda a: qs.block_array([a, a]), TypeError, "a list of the blocks of a row"),
        (lambda a: qs.block_array([[a, a], [a]]), ValueError, "row 1"),
        (lambda a: qs.block_array([[a, a.T]]), ValueError, "axis 0"),
    ],
)
def test_parts_that_do_not_fit_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call(sp.csr_array([[0, 1, 2], [3, 4, 5]]))

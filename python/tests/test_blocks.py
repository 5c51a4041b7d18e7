"""BSR, against SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp

import quesadilla_sparse as qs

BLOCKS = [(1, 1), (3, 3), (3, 2), (1, 4), (5, 7)]


def scattered(block, grid=(7, 9), density=0.1, dtype=np.float64, seed=0):
    rng = np.random.default_rng(seed)
    shape = (grid[0] * block[0], grid[1] * block[1])
    count = int(shape[0] * shape[1] * density)
    coords = [rng.integers(0, max(length, 1), count).astype(np.int32) for length in shape]
    return sp.coo_array((rng.integers(1, 9, count).astype(dtype), coords), shape=shape)


def assert_same(ours, theirs):
    theirs.sum_duplicates()
    assert (type(ours), ours.shape) == (type(theirs), theirs.shape)
    assert ours.has_canonical_format
    for name in ("indptr", "indices", "data"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), strict=True)


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("grid", [(7, 9), (0, 2), (2, 0), (300, 400)])
@pytest.mark.parametrize("format", ["coo", "csr", "csc"])
def test_tobsr_gives_scipys_blocks(block, grid, format):
    a = scattered(block, grid).asformat(format)
    ours = qs.tobsr(a, block)
    theirs = a.tocsr().tobsr(block)
    theirs.sort_indices()
    theirs.has_canonical_format = True
    assert_same(ours, theirs)


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("dtype", [np.int8, np.float32, np.complex128, np.clongdouble])
@pytest.mark.parametrize("cls", [sp.bsr_array, sp.bsr_matrix])
def test_bsr_is_taken_as_it_is(block, dtype, cls, monkeypatch):
    # SciPy leaves the blocks of a block row unsorted.
    a = cls(scattered(block, (20, 30), dtype=dtype).tocsr().tobsr(block))
    before = a.indices.copy()
    csr, csc, transposed = a.tocsr(), a.tocsc(), a.transpose(copy=True)
    monkeypatch.setattr(cls, "tocsr", None)
    assert_same(qs.tocsr(a), csr)
    assert_same(qs.tocsc(a), csc)
    assert_same(qs.transpose(a), transposed)
    assert_same(qs.tobsr(a, (1, 1)), csr.tobsr((1, 1)))
    np.testing.assert_array_equal(a.indices, before)


@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
def test_repeated_blocks_are_summed_in_order(dtype):
    data = np.array([1e30, 5, 1, -1e30], dtype)[:, None, None] * np.array([[1, 2]], dtype)
    a = sp.bsr_array((data, [1, 0, 1, 1], [0, 4]), shape=(1, 4))
    assert qs.tocsr(a).data.tolist() == qs.tocsc(a).data.tolist() == [5, 10, 0, 0]
    assert qs.transpose(a).data.tolist() == [[[5], [10]], [[0], [0]]]
    assert qs.tobsr(a, (1, 2)).data.tolist() == [[[5, 10]], [[0, 0]]]


def test_a_canonical_matrix_stays_unless_it_is_to_be_copied():
    a = qs.tobsr(scattered((3, 2)), (3, 2))
    assert qs.tobsr(a, [3, 2]) is a
    copy = qs.tobsr(a, (3, 2), copy=True)
    assert not np.shares_memory(copy.data, a.data)
    assert_same(copy, a)


def test_blocks_may_be_strided_and_have_spare_room():
    a = qs.tobsr(scattered((3, 2)), (3, 2))
    expected = a.tocsr()
    a.data = np.asfortranarray(np.concatenate([a.data, a.data]))
    a.indices = np.concatenate([a.indices, a.indices]).astype(np.int64)
    np.testing.assert_array_equal(qs.tocsr(a).toarray(), expected.toarray())


def test_bad_sizes_and_arrays_are_named():
    a = scattered((3, 2))
    with pytest.raises(ValueError, match="blocks of 3 x 4 do not divide the length 18 of axis 1"):
        qs.tobsr(a, (3, 4))
    with pytest.raises(ValueError, match="two positive numbers"):
        qs.tobsr(a, (3, 0))
    with pytest.raises(ValueError, match="rank 2"):
        qs.tobsr(sp.coo_array(np.ones(4)), (1, 1))
    b = qs.tobsr(a, (3, 2))
    b.indices[1] = 9
    for call in (qs.tocsr, qs.tocsc, qs.transpose):
        with pytest.raises(ValueError, match="coordinate 9 at position 1 is out of bounds"):
            call(b)


@pytest.mark.parametrize("compress", [True, False])
def test_an_npz_is_written_as_bsr_if_that_is_asked_for(tmp_path, compress):
    a = qs.tobsr(scattered((3, 2), dtype=np.complex64), (3, 2))
    path, other = tmp_path / "a.npz", tmp_path / "b.npz"
    qs.write(path, a, compress=compress)
    assert sp.load_npz(path).format == "csr"
    qs.write(path, a, layout="bsr", compress=compress)
    assert_same(a, sp.load_npz(path))
    qs.convert_file(path, other, (1, 0), layout="bsr", compress=compress)
    assert_same(qs.transpose(a), sp.load_npz(other))
    qs.convert_file(path, other, layout="bsr", block=(1, 6), compress=compress)
    assert_same(qs.tobsr(a, (1, 6)), sp.load_npz(other))

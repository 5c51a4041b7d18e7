import numpy as np
import pytest
import scipy.sparse as sp
import sparse
from cases import DTYPES, assert_holds, entries, large, needs_any_rank
from hypothesis import given
from hypothesis import strategies as st

import quesadilla_sparse as qs


def unchecked(made, **options):
    """A `COO` that claims to be canonical, whether it is or not."""
    coords, values = made.coords, made.values
    return sparse.COO(coords, values, made.shape, has_duplicates=False, sorted=True, **options)


@given(
    st.data(),
    entries(ranks=(3, 1, 2, 4), dtypes=[*DTYPES, np.dtype(np.float16)]),
    st.sampled_from([np.intp, np.int32, np.uint8]),
    st.sampled_from([0, 1]),
)
def test_a_transposition_keeps_the_fill_value_and_the_dtypes(data, made, index, fill):
    axes = data.draw(st.permutations(range(len(made.shape))))
    a = unchecked(made, fill_value=fill, idx_dtype=index)
    result, expected = qs.transpose(a, axes), made.transposed(axes).merged()
    assert (type(result), result.shape, result.fill_value) == (sparse.COO, expected.shape, fill)
    np.testing.assert_array_equal(result.coords, expected.coords)
    np.testing.assert_array_equal(result.data, expected.values, strict=True)
    assert result.coords.flags.c_contiguous and (result.coords.dtype == index or not result.nnz)


@needs_any_rank
@pytest.mark.parametrize("axes", [(2, 0, 1), (1, 0, 2), (0, 2, 1), (2, 1, 0), (0, 1, 2)])
@pytest.mark.parametrize("shape", [(300, 200, 100), (9000, 8000, 7000)])
def test_a_large_transposition_is_that_of_pydata(axes, shape):
    source = large(shape)
    a = sparse.COO(np.array(source.coords, np.intp), source.data, source.shape)
    theirs = a.transpose(axes)
    untidy = sparse.COO(source.coords, source.data, shape, has_duplicates=False, sorted=True)
    for ours in (qs.transpose(a, axes, threads=3), qs.transpose(untidy, axes, threads=3)):
        np.testing.assert_array_equal(ours.coords, theirs.coords)
        np.testing.assert_array_equal(ours.data, theirs.data, strict=True)


@given(entries())
def test_compressed_formats_are_those_of_scipy(made):
    for call, cls in [(qs.tocsr, sp.csr_array), (qs.tocsc, sp.csc_array)]:
        assert type(call(unchecked(made))) is cls
        assert_holds(call(unchecked(made)), made)


@pytest.mark.parametrize("format", ["coo", "gcxs", "dok"])
def test_each_class_is_kept(format):
    dense = np.arange(24).reshape(2, 3, 4) % 5
    a = sparse.COO.from_numpy(dense, fill_value=3).asformat(format)
    for result, expected in [(qs.transpose(a), dense.T), (qs.take(a, [2, 2], 1), dense[:, [2, 2]])]:
        assert (type(result), result.fill_value) == (type(a), 3)
        np.testing.assert_array_equal(result.todense(), expected)
    assert type(qs.tocoo(a)) is sparse.COO


def test_a_scalar_is_transposed():
    assert qs.transpose(sparse.COO(np.zeros((0, 1), int), [5.0], ())).todense() == 5


def test_coordinates_widen_when_they_must():
    a = sparse.COO(np.uint8([[1]]), [5], (2,))
    assert qs.take(a, [0] * 300 + [1]).coords.tolist() == [[300]]


def test_a_fill_value_is_never_dropped(tmp_path):
    a = sparse.COO.from_numpy(np.eye(2), fill_value=np.nan)
    assert np.isnan(qs.transpose(a).fill_value)
    for call in (
        qs.tocsr,
        qs.Csf,
        lambda a: qs.einsum("ij,jk", a, a),
        lambda a: qs.convert(a, triangle="upper"),
        lambda a: qs.write(tmp_path / "a.tns", a),
    ):
        with pytest.raises(ValueError, match="needs the fill value 0, but it is nan"):
            call(a)


def test_a_product_and_a_file_belong_to_pydata(tmp_path):
    dense = np.arange(24).reshape(2, 3, 4) % 3
    a = sparse.COO.from_numpy(dense)
    product = qs.einsum("ijk,ljk->il", a, a * 0.5)
    assert product.fill_value.dtype == np.float64
    np.testing.assert_array_equal(product.todense(), np.einsum("ijk,ljk->il", dense, dense * 0.5))
    qs.write(tmp_path / "a.npz", a)
    np.testing.assert_array_equal(sparse.load_npz(tmp_path / "a.npz").todense(), dense)

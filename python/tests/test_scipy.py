import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from cases import (
    arrays_of,
    assert_holds,
    assert_same,
    entries,
    fitting_formats,
    in_scipy,
    large,
    needs_any_rank,
)
from hypothesis import given
from hypothesis import strategies as st

import quesadilla_sparse as qs

CALLS = {"coo": qs.tocoo, "csr": qs.tocsr, "csc": qs.tocsc}


def state(a):
    return [array.tobytes() for array in arrays_of(a)], {k: id(v) for k, v in vars(a).items()}


@given(st.data(), entries(ranks=(2, 2, 2, 1, 3, 5)))
def test_a_conversion_is_canonical_and_leaves_its_input(data, made):
    a = data.draw(in_scipy(made))
    format, before = data.draw(st.sampled_from(fitting_formats(a.ndim))), state(a)
    result = CALLS[format](a, copy=data.draw(st.booleans()))
    assert result.format == format and isinstance(result, sp.sparray) == isinstance(a, sp.sparray)
    assert_holds(result, made)
    assert state(a) == before


@given(st.data(), entries(ranks=(2, 2, 1, 3, 4)))
def test_a_transposition_keeps_class_and_format(data, made):
    a = data.draw(in_scipy(made))
    axes = data.draw(st.permutations(range(a.ndim)))
    result = qs.transpose(a, [axis - a.ndim * (axis % 2) for axis in axes])
    assert type(result) is type(a)
    assert_holds(result, made.transposed(axes))
    assert_holds(qs.transpose(a), made.transposed(range(a.ndim)[::-1]))
    assert not any(np.shares_memory(x, y) for x in arrays_of(a) for y in arrays_of(result))


@given(st.data(), entries(whole=True), st.sampled_from([*CALLS]))
def test_class_and_dtypes_are_those_of_scipy(data, made, format):
    a = data.draw(in_scipy(made.merged(), [other for other in CALLS if other != format]))
    if a.format != "coo":
        a.indptr = a.indptr.astype(a.indices.dtype)
        a.prune()
    a.has_canonical_format = False
    theirs = a.asformat(format, copy=True)
    theirs.sum_duplicates()
    if a.nnz:
        assert_same(CALLS[format](a), theirs)


@pytest.mark.parametrize("format", ["bsr", "dia", "dok", "lil"])
@pytest.mark.parametrize("kind", ["array", "matrix"])
def test_other_formats_go_by_way_of_scipy(format, kind):
    dense = np.kron([[1, 0, 2], [0, 3, 0]], np.arange(1, 7).reshape(2, 3))
    a = getattr(sp, f"{format}_{kind}")(dense, **({"blocksize": (2, 3)} if format == "bsr" else {}))
    for name, call in CALLS.items():
        assert type(call(a)) is getattr(sp, f"{name}_{kind}")
        np.testing.assert_array_equal(call(a).toarray(), dense)
    result = qs.transpose(a)
    assert type(result) is type(a) and getattr(result, "blocksize", (3, 2)) == (3, 2)
    np.testing.assert_array_equal(result.toarray(), dense.T)
    np.testing.assert_array_equal(qs.take(a, [3, 0, 0]).toarray(), dense[[3, 0, 0]])


@pytest.mark.parametrize(
    ("call", "block"),
    [
        (qs.convert, (2, 3)),
        (lambda a: qs.permute(a, np.arange(6)[::-1]), (2, 3)),
        (lambda a: qs.transpose(a, (0, 1)), (2, 3)),
        (lambda a: qs.convert(a, triangle="upper"), (2, 3)),
        (lambda a: qs.take(a, [0, 1, 2]), (1, 3)),
        (qs.transpose, (3, 2)),
        (lambda a: qs.convert(a, axes=(-1, 0), select={0: [0, 1]}), (3, 2)),
    ],
)
def test_blocks_keep_their_shape_unless_they_are_transposed(call, block):
    a = sp.bsr_array(np.arange(36).reshape(6, 6), blocksize=(2, 3))
    assert call(a).blocksize == block
    np.testing.assert_array_equal(call(a).toarray(), call(a.tocsr()).toarray())


@pytest.mark.parametrize(
    ("coords", "format", "version"), [([[0]] * 3, "coo", "1.15"), ([[0]], "csr", "1.14")]
)
def test_a_result_that_scipy_lacks_names_the_version(monkeypatch, coords, format, version):
    monkeypatch.setattr("quesadilla_sparse._libraries.scipy._VERSION", (1, 13))
    with pytest.raises(ValueError, match=f"needs SciPy {version} or later"):
        qs.from_coords(coords, 1, format=format)
    assert qs.from_coords(coords, 1, format="csf").transpose().nnz == 1


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_large_inputs_give_the_same_on_any_threads(threads):
    a = large()
    csr = qs.tocsr(a, threads=threads)
    assert_same(csr, a.tocsr())
    assert_same(qs.tocsc(csr, threads=threads), csr.tocsc())
    unsorted = csr[:, np.random.default_rng(1).permutation(a.shape[1])]
    assert not unsorted.has_sorted_indices
    assert_same(qs.tocsc(unsorted, threads=threads), unsorted.tocsc())
    assert_same(qs.tocsr(unsorted, threads=threads), unsorted.sorted_indices())


@pytest.mark.parametrize("dtype", [np.float64, np.longdouble])
def test_duplicates_are_summed_from_left_to_right(dtype):
    a = sp.coo_array((np.array([1e30, 1, -1e30], dtype), ([0, 0, 0], [1, 1, 1])))
    assert qs.tocsr(a).data.tolist() == [0]


def test_a_canonical_input_is_its_own_result_unless_a_copy_is_asked_for():
    a = sp.csr_array([[0, 1], [2, 3]])
    assert qs.tocsr(a) is a
    assert not np.shares_memory(qs.tocsr(a, copy=True).data, a.data)
    a.has_sorted_indices = False
    assert qs.tocsr(a).has_sorted_indices and not a.has_sorted_indices


def test_a_subclass_is_kept():
    class Mine(sp.csr_array):
        pass

    assert type(qs.transpose(Mine([[0, 1]]))) is Mine


def test_numpy_copies_nothing_on_the_way_in_or_out(tmp_path):
    a = large().tocsr()
    for name in ("data", "indices", "indptr"):
        np.save(tmp_path / name, getattr(a, name))
        setattr(a, name, np.load(tmp_path / f"{name}.npy", mmap_mode="r"))
    tracemalloc.start()
    results = [qs.tocsc(a), qs.tocoo(a), qs.tocsc(sp.csr_matrix(a)), qs.Csf(a)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < a.nnz
    assert_same(results[0], a.tocsc())
    assert all(array.flags.writeable for array in arrays_of(results[0]))


def test_foreign_byte_orders_and_narrow_indices_are_taken():
    a = sp.csr_array([[0, 1.5], [2, 3]])
    expected = a.tocsc()
    a.data, a.indices, a.indptr = a.data.astype(">f8"), a.indices.astype(">i4"), np.uint8(a.indptr)
    assert_same(qs.tocsc(a), expected)


def test_indices_widen_when_they_must():
    a = sp.coo_array((2, 2**40))
    a.coords, a.data = (np.int32([1, 0]), np.int32([5, 7])), np.array([1.0, 2.0])
    result = qs.tocsr(a)
    assert (result.indices.dtype, result.indices.tolist()) == (np.int64, [7, 5])


@needs_any_rank
def test_the_product_of_the_lengths_may_be_anything():
    a = qs.from_coords([[2**61, 1], [0, 2**60], [5, 4]], [1, 2], (2**62,) * 3)
    assert np.array(qs.transpose(a).coords).tolist() == [[4, 5], [2**60, 0], [1, 2**61]]


@pytest.mark.parametrize(
    ("name", "array", "error", "message"),
    [
        ("indices", [1, 0, 2], ValueError, "coordinate 2 at position 2 .* axis 1 of length 2"),
        ("indices", [1, -1, 0], ValueError, "coordinate -1 at position 1"),
        ("indices", np.uint64([1, 0, 2**63]), ValueError, "9223372036854775808"),
        ("indices", [1, 0], ValueError, "has 2 elements, but needs 3"),
        ("indices", [1.0, 0.0, 1.0], TypeError, "must be integers, not float64"),
        ("indices", [[1, 0, 1]], ValueError, "one axis"),
        ("indptr", [1, 1, 3], ValueError, "starts at 1"),
        ("indptr", [0, 4, 3], ValueError, "decreases from 4 to 3"),
        ("indptr", [0, 1, 4], ValueError, "ends at 4"),
        ("indptr", [0, 1, -1], ValueError, "decreases"),
        ("indptr", [0, 3], ValueError, "has 2 elements, but needs 3"),
        ("indptr", [], ValueError, "has 0 elements"),
        ("data", [1, 2], ValueError, "has 3 elements, but needs 2"),
        ("data", [None, 1, 2], TypeError, "object is not supported"),
    ],
)
def test_bad_arrays_are_named(name, array, error, message):
    a = sp.csr_array([[0, 1], [2, 3]])
    setattr(a, name, np.array(array))
    for call in (*CALLS.values(), qs.transpose, qs.Csf):
        with pytest.raises(error, match=message):
            call(a)


@needs_any_rank
@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda a: qs.tocsr(a.toarray()), TypeError, "not ndarray"),
        (lambda a: qs.tocsr(a), ValueError, "rank 2, but this tensor has rank 3"),
        (lambda a: qs.transpose(a, (0, 1)), ValueError, "lists 2 axes"),
        (lambda a: qs.transpose(a, (0, 1, -2)), ValueError, "axis 1 is named twice"),
        (lambda a: qs.transpose(a, (0, 1, 3)), ValueError, "no axis 3"),
        (lambda a: qs.transpose(a, (0, 1, 2.0)), TypeError, "float"),
        (lambda a: qs.transpose(a, threads=0), ValueError, "at least 1"),
        (lambda a: qs.convert(a, "lil"), ValueError, "not 'lil'"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call(sp.coo_array(np.ones((2, 2, 2))))

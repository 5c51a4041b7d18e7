"""Assembly, selection, maps and the Csf."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from cases import (
    Entries,
    assert_holds,
    assert_same,
    entries,
    fitting_formats,
    in_scipy,
    large,
    random_values,
    selections,
)
from hypothesis import given
from hypothesis import strategies as st

import quesadilla_sparse as qs

POLICIES = {"sum": np.add, "first": lambda a, _: a, "last": lambda _, b: b, np.maximum: np.maximum}
TRIANGLES = {
    None: lambda dense: dense,
    "upper": np.triu,
    "lower": np.tril,
    "strictly-upper": lambda dense: np.triu(dense, 1),
    "strictly-lower": lambda dense: np.tril(dense, -1),
}


@given(st.data(), entries(ranks=(2, 1, 3)), st.sampled_from([*POLICIES]))
def test_duplicates_follow_the_policy(data, made, policy):
    format = data.draw(st.sampled_from(fitting_formats(len(made.shape))))
    result = qs.from_coords(made.coords, made.values, made.shape, format=format, duplicates=policy)
    assert result.format == format
    assert_holds(result, made.merged(POLICIES[policy]))


def test_a_shape_may_be_left_out_and_a_value_shared():
    result = qs.from_coords([[2, 0, 2], [1, 0, 1]], 1)
    assert result.toarray().tolist() == [[1, 0], [0, 0], [0, 2]]
    assert qs.from_coords([[], []], []).shape == (0, 0)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (([[1, 0, 1], [2, 0, 2]], 1), {"duplicates": "error"}, ValueError, r"0 and 2.*\[1, 2\]"),
        (([[0]], 1), {"duplicates": "max"}, ValueError, "'sum', 'first', 'last', 'error'"),
        (([[0]], 1), {"duplicates": max}, TypeError, "must be one of"),
        (([[0]], 1), {"format": "dia"}, ValueError, "not 'dia'"),
        (([[0], [5]], 1, (9, 5)), {"format": "csc"}, ValueError, "coordinate 5 .* axis 1"),
        (([[0], [0]], 1, (9,)), {}, ValueError, "expected 1 coordinate arrays"),
        (([[0], [0, 1]], [1]), {}, ValueError, "axis 1 has 2 elements"),
        (([[0]], 1, (-1,)), {}, ValueError, "each length"),
        (([0, 1], 1), {}, ValueError, "a column for each axis"),
        (([[0]], "a"), {}, TypeError, "must be numbers"),
        (([[0], [0]], 1, (2**59, 1)), {"format": "csr"}, MemoryError, "cannot allocate"),
    ],
)
def test_bad_entries_are_named(arguments, options, error, message):
    with pytest.raises(error, match=message):
        qs.from_coords(*arguments, **options)


@given(st.data(), entries(ranks=(2, 1, 3)))
def test_take_is_that_of_numpy(data, made):
    a, axis = data.draw(in_scipy(made)), data.draw(st.integers(0, len(made.shape) - 1))
    selection = data.draw(selections(made.shape[axis]))
    result = qs.take(a, selection, axis)
    assert type(result) is type(a)
    expected = made.dense()[(slice(None),) * axis + (selection,)]
    np.testing.assert_array_equal(result.toarray(), expected, strict=True)


@given(st.data(), entries(shape=(6, 6)))
def test_permute_takes_one_permutation_or_one_for_each_axis(data, made):
    a, dense = data.draw(in_scipy(made)), made.dense()
    p, q = (data.draw(st.permutations(range(6))) for _ in range(2))
    np.testing.assert_array_equal(qs.permute(a, p).toarray(), dense[p][:, p])
    np.testing.assert_array_equal(qs.permute(a, p, q).toarray(), dense[p][:, q])
    np.testing.assert_array_equal(qs.permute(a, None, q).toarray(), dense[:, q])


@given(
    st.data(),
    entries(shape=(6, 6)),
    st.sampled_from([None, "upper"]),
    st.sampled_from([*TRIANGLES]),
    st.sampled_from([(0, 1), (1, 0)]),
    st.sampled_from(["coo", "csr", "csc"]),
)
def test_steps_and_their_map(data, made, symmetric, triangle, axes, format):
    if symmetric:
        made = Entries(made.shape, np.sort(made.coords, axis=0), made.values)
    a, dense = data.draw(in_scipy(made)), made.dense()
    select = data.draw(st.dictionaries(st.sampled_from([0, 1]), selections(6)))
    steps = {"symmetric": symmetric, "select": select, "triangle": triangle, "axes": axes}
    if symmetric:
        dense = np.where(np.tri(6, k=-1, dtype=bool), dense.T, dense)
    dense = dense[select.get(0, slice(None))][:, select.get(1, slice(None))]
    result = qs.convert(a, format, **steps)
    np.testing.assert_array_equal(result.toarray(), TRIANGLES[triangle](dense).transpose(axes))

    mapped, map = qs.convert_mapped(a, format, **steps)
    assert_same(mapped, result)
    a.data = random_values(np.random.default_rng(0), a.dtype, len(a.data))
    map = pickle.loads(pickle.dumps(map))
    assert map.apply(a.data[: len(made.values)], out=mapped.data) is mapped.data
    assert_same(mapped, qs.convert(a, format, **steps))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: qs.take(a, [0, -3]), "index -3 at position 1 .* axis 0 of length 2"),
        (lambda a: qs.take(a, [2], -1), "index 2 at position 0 .* axis 1"),
        (lambda a: qs.take(a, [True]), "a mask of 1"),
        (lambda a: qs.take(a, 1), "must have one axis"),
        (lambda a: qs.permute(a, [1, 1]), "no permutation"),
        (lambda a: qs.permute(a), "expected 1 or 2 permutations"),
        (lambda a: qs.convert(a, select={1: [0], -1: [0]}), "selected twice"),
        (lambda a: qs.convert(a, symmetric="upper"), "row 1 and column 0, is outside"),
        (lambda a: qs.convert(a, triangle="top"), "'strictly-upper'"),
    ],
)
def test_bad_steps_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(sp.csr_array([[0, 1], [2, 3]]))


@pytest.mark.parametrize("threads", [1, 3])
def test_a_large_assembly_is_refreshed_to_the_bit(threads):
    a = large()
    result, map = qs.from_coords_mapped(a.coords, a.data, a.shape, format="csc", threads=threads)
    assert_same(result, a.tocsc())
    fresh = np.random.default_rng(0).normal(size=a.nnz)
    expected = qs.from_coords(a.coords, fresh, a.shape, format="csc").data
    np.testing.assert_array_equal(map.apply(fresh, threads=threads), expected)


def test_a_map_checks_its_arrays_and_works_in_place():
    _, map = qs.convert_mapped(sp.csr_array([[0, 1], [2, 3]]), "csc")
    assert (map.sources.tolist(), map.pos, map.sources.flags.writeable) == ([1, 0, 2], None, False)
    values = np.array([1.0, 2, 3])
    assert map.apply(values, out=values).tolist() == [2, 1, 3]
    assert map.apply(values, out=np.zeros(6)[::2]).tolist() == [1, 2, 3]
    assert map.apply([[1], [2], [3]], out=np.zeros((1, 3), int)).tolist() == [[2, 1, 3]]
    with pytest.raises(ValueError, match="input of this map must have 3 values"):
        map.apply([1, 2])
    with pytest.raises(ValueError, match="output of this map must have 3 values"):
        map.apply(values, out=np.zeros(4))
    with pytest.raises(TypeError, match="array of float64, not int64"):
        map.apply(values, out=np.zeros(3, np.int64))
    with pytest.raises(ValueError, match="writeable"):
        map.apply(values, out=np.frombuffer(bytes(24)))
    with pytest.raises(TypeError, match="not in lil"):
        qs.convert_mapped(sp.lil_array((2, 2)))


@given(st.data(), entries(ranks=(3, 1, 2, 4)))
def test_a_csf_is_the_tree_of_its_entries(data, made):
    order, axes = (tuple(data.draw(st.permutations(range(len(made.shape))))) for _ in range(2))
    tree, expected = qs.Csf(data.draw(in_scipy(made)), order), made.transposed(order).merged()
    assert (tree.shape, tree.order, tree.nnz) == (made.shape, order, len(expected.values))
    for level in range(tree.ndim):
        nodes = sorted(set(map(tuple, expected.coords[: level + 1].T.tolist())))
        starts = [at for at, node in enumerate(nodes) if not at or node[:-1] != nodes[at - 1][:-1]]
        assert tree.crd[level].tolist() == [node[-1] for node in nodes]
        assert tree.pos[level].tolist() == [*(starts if level else [0]), len(nodes)]
    np.testing.assert_array_equal(tree.values, expected.values, strict=True)
    for twin in (tree, pickle.loads(pickle.dumps(tree)), copy.deepcopy(tree)):
        assert not any(array.flags.writeable for array in (*twin.pos, *twin.crd, twin.values))
        assert_holds(twin.tocoo(), made)
    assert tree.transpose(axes).order == tuple(range(tree.ndim))
    assert_holds(tree.transpose(axes).tocoo(), made.transposed(axes))
    assert_holds(qs.Csf(tree, axes).tocoo(), made)


def test_a_csf_is_checked_again_whenever_it_is_used():
    tree = pickle.loads(pickle.dumps(qs.from_coords([[0, 1], [1, 0]], 1, format="csf")))
    tree.crd[1].flags.writeable = True
    tree.crd[1][0] = 99
    with pytest.raises(ValueError, match="coordinate 99"):
        tree.transpose()


@pytest.mark.parametrize("call", [qs.from_coords, qs.from_coords_mapped])
@pytest.mark.parametrize(
    ("count", "options"),
    [
        (1000, {"values": 1}),
        (3, {"values": [1, 2, 3]}),
        (3, {"values": 1, "shape": (9, 9)}),
        (3, {"values": 1, "format": "csr"}),
    ],
)
def test_a_list_of_edges_is_to_be_transposed(call, count, options):
    edges = np.arange(2 * count).reshape(count, 2) % 9
    with pytest.raises(ValueError, match=f"taken as {count} axes of 2 entries.*transpose it"):
        call(edges, **options)
    call(edges.T, **options)


def test_no_other_error_speaks_of_transposing():
    with pytest.raises(ValueError, match="^(?!.*transpose).*coordinate 5"):
        qs.from_coords([[0, 1, 5], [0, 0, 0]], 1, (2, 2))


def test_a_wrong_kind_of_argument_is_told_what_to_pass():
    a = sp.csr_array([[0, 1.0], [2, 3]])
    result, map = qs.convert_mapped(a, "csc")
    with pytest.raises(TypeError, match=r"not csc_array: pass the result's \.data"):
        map.apply(a.data, out=result)
    with pytest.raises(TypeError, match=r"its \.data"):
        map.apply(a)
    for select in (([0], [1]), [0, 1], np.array([0, 1]), slice(1)):
        with pytest.raises(TypeError, match="such as {0: rows, 1: columns}"):
            qs.convert(a, select=select)


def test_a_few_rows_of_a_large_matrix_are_checked_and_sorted():
    a, rows = large().tocsr(), [2999, 5, 0, 5]
    expected = a[rows]
    assert_same(qs.take(a, rows), expected)
    row = slice(*a.indptr[5:7])
    a.indices[row], a.data[row] = a.indices[row][::-1].copy(), a.data[row][::-1].copy()
    assert_same(qs.take(a, rows), expected)
    a.indices[-1] = 2000
    with pytest.raises(ValueError, match=f"2000 at position {a.nnz - 1}"):
        qs.take(a, rows)


@given(entries(ranks=(2,), whole=True), st.sampled_from(["coo", "csr", "csc"]))
def test_a_map_shows_where_each_value_went(made, format):
    result, map = qs.from_coords_mapped(made.coords, made.values, made.shape, format=format)
    places = np.array(result.tocoo().coords)
    np.testing.assert_array_equal(places[:, map.destinations], made.coords)


@pytest.mark.parametrize("rows", [[1], [0, 1, 1]])
def test_a_value_that_is_dropped_or_repeated_has_no_destination(rows):
    _, map = qs.convert_mapped(sp.csr_array([[0, 1], [2, 3]]), select={0: rows})
    with pytest.raises(ValueError, match="position [01]|entry [01]"):
        _ = map.destinations


def test_a_map_loads_from_the_state_that_releases_pickled():
    map = qs.Map.__new__(qs.Map)
    map.__setstate__((3, np.int32([1, 0, 2]), np.int32([0, 1, 3])))
    assert map.apply([10, 20, 40]).tolist() == [20, 50]
    assert map.destinations.tolist() == [1, 0, 1]

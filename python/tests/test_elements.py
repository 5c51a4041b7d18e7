"""Assembling finite elements."""

import numpy as np
import pytest
from cases import DTYPES, Entries, assert_holds, assert_same, held, random_values
from hypothesis import given
from hypothesis import strategies as st

import quesadilla_sparse as qs


def listed(connectivity, matrices, unknowns, nodes):
    """The entries of one element after another, by plain loops."""
    coords = []
    for element in connectivity.tolist():
        places = [node * unknowns + unknown for node in element for unknown in range(unknowns)]
        coords += [(row, column) for row in places for column in places]
    coords = np.array(coords, int).reshape(-1, 2).T
    return Entries((nodes * unknowns,) * 2, coords, matrices.reshape(-1))


def assert_assembled(result, expected, format, unknowns):
    assert result.format == format
    if format == "bsr":
        assert result.blocksize == (unknowns, unknowns)
        result = result.tocsr()
    assert_holds(result, expected)


@given(
    st.data(),
    st.sampled_from([5, 1, 12, 0]),
    st.sampled_from([3, 1, 4, 9]),
    st.sampled_from([1, 2, 3]),
    st.sampled_from(["csr", "csc", "coo", "bsr"]),
    st.sampled_from(DTYPES),
)
def test_elements_are_summed_in_their_order(data, count, per_element, unknowns, format, dtype):
    rng = np.random.default_rng(data.draw(st.integers(0, 99)))
    index = data.draw(st.sampled_from([np.int32, np.int64, np.uint8]))
    connectivity = rng.integers(0, 10, (per_element, count)).astype(index).T
    nodes = data.draw(st.sampled_from([None, 13]))
    shape = (count, per_element * unknowns, per_element * unknowns)

    def draw_matrices():
        return data.draw(held(random_values(rng, dtype, np.prod(shape)))).reshape(shape)

    def expected(matrices):
        highest = max(connectivity.ravel().tolist(), default=-1)
        return listed(connectivity, matrices, unknowns, nodes or highest + 1)

    matrices = draw_matrices()
    result = qs.from_elements(connectivity, matrices, unknowns, format, nodes=nodes)
    assert_assembled(result, expected(matrices), format, unknowns)

    result, map = qs.from_elements_mapped(connectivity, matrices, unknowns, format, nodes=nodes)
    assert_assembled(result, expected(matrices), format, unknowns)
    matrices = draw_matrices()
    map.apply(matrices, out=result.data)
    assert_assembled(result, expected(matrices), format, unknowns)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_large_mesh_has_the_bits_of_its_map(threads):
    rng = np.random.default_rng(0)
    connectivity = rng.integers(0, 500, (5000, 4), np.int32)
    matrices = rng.normal(size=(5000, 8, 8))
    mapped, _ = qs.from_elements_mapped(connectivity, matrices, 2)
    assert_same(qs.from_elements(connectivity, matrices, 2, threads=threads), mapped)


@pytest.mark.parametrize("call", [qs.from_elements, qs.from_elements_mapped])
@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"connectivity": [[0, 1], [-1, 2]]}, ValueError, "element 1 names node -1"),
        ({"nodes": 2}, ValueError, "element 1 names node 2, but the mesh has 2 nodes"),
        ({"nodes": -1}, ValueError, "cannot have -1 nodes"),
        ({"connectivity": [0, 1]}, ValueError, "a row of nodes for each element"),
        ({"connectivity": [[0.0, 1], [1, 2]]}, TypeError, "must be integers"),
        ({"unknowns": 2}, ValueError, r"the shape \(2, 4, 4\), not \(2, 2, 2\)"),
        ({"unknowns": 0}, ValueError, "at least 1 unknown"),
        ({"matrices": "a"}, TypeError, "must be numbers"),
        ({"format": "dia"}, ValueError, "not 'dia'"),
    ],
)
def test_a_bad_mesh_is_named(call, change, error, message):
    good = {"connectivity": [[0, 1], [1, 2]], "matrices": np.ones((2, 2, 2))}
    with pytest.raises(error, match=message):
        call(**good | change)

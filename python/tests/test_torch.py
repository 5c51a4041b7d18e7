"""These run only where torch is installed: its download is several gigabytes."""

import numpy as np
import pytest
from cases import entries, large
from hypothesis import given
from hypothesis import strategies as st

import quesadilla_sparse as qs

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("ignore:Sparse")

DTYPES = [np.dtype(char) for char in "?bBhilefdFD"]
CALLS = {torch.sparse_coo: qs.tocoo, torch.sparse_csr: qs.tocsr, torch.sparse_csc: qs.tocsc}


def uncoalesced(made):
    return torch.sparse_coo_tensor(made.coords, torch.from_numpy(made.values), made.shape)


@given(st.data(), entries(ranks=(3, 1, 2, 4), dtypes=DTYPES))
def test_a_transposition_is_coalesced(data, made):
    axes = data.draw(st.permutations(range(len(made.shape))))
    result, expected = qs.transpose(uncoalesced(made), axes), made.transposed(axes).merged()
    assert result.is_coalesced() and result.shape == expected.shape
    np.testing.assert_array_equal(result.indices(), expected.coords, strict=True)
    np.testing.assert_array_equal(result.values(), expected.values, strict=True)


@given(entries(dtypes=DTYPES), st.sampled_from([*CALLS]), st.sampled_from([*CALLS]))
def test_each_layout_becomes_each_other(made, source, target):
    a = CALLS[source](uncoalesced(made))
    with torch.sparse.check_sparse_tensor_invariants():
        for result, layout, dense in [
            (CALLS[target](a), target, made.dense()),
            (qs.transpose(a), source, made.dense().T),
        ]:
            assert result.layout == layout
            np.testing.assert_array_equal(result.clone().to_dense(), dense, strict=True)


def test_a_large_transposition_is_that_of_torch():
    source = large((300, 200, 100))
    a = torch.sparse_coo_tensor(np.array(source.coords), source.data, source.shape)
    ours, theirs = qs.transpose(a, (2, 0, 1)), a.permute(2, 0, 1).coalesce()
    assert torch.equal(ours.indices(), theirs.indices())
    assert torch.equal(ours.values(), theirs.values())


def test_narrow_indices_stay_narrow_where_torch_allows():
    pos, crd = (torch.tensor(array, dtype=torch.int32) for array in ([0, 1, 2], [1, 0]))
    a = torch.sparse_csr_tensor(pos, crd, torch.tensor([1.0, 2.0]), (2, 2))
    assert qs.tocsc(a).row_indices().dtype == torch.int32
    assert qs.tocoo(a).indices().tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize("call", CALLS.values())
def test_gradients_flow(call):
    values = torch.tensor([1.0, 2.0, 3.0], requires_grad=True)
    a = torch.sparse_coo_tensor([[1, 0, 1], [0, 1, 0]], values, (2, 2))
    (qs.transpose(call(a)).to_dense() * torch.tensor([[1, 2], [3, 4]])).sum().backward()
    assert values.grad.tolist() == [2, 3, 2]


def test_bfloat16_and_conjugates_are_moved():
    dense = torch.tensor([[0, 1.5], [2, 3]])
    for a in (dense.bfloat16().to_sparse(), (dense * 1j).to_sparse().conj()):
        assert torch.equal(qs.transpose(a).to_dense(), a.to_dense().T)


def test_a_product_and_a_map_belong_to_torch():
    dense = torch.tensor([[0, 1.0], [2, 3]])
    a = dense.to_sparse_csr()
    assert torch.equal(qs.einsum("ij,jk", a, a).to_dense(), dense @ dense)
    assert torch.equal(qs.einsum("ij,jk", a, a, format="csc").to_dense(), dense @ dense)
    result, map = qs.convert_mapped(a, "csc")
    map.apply(a.values() * 2, out=result.values().numpy())
    assert torch.equal(result.to_dense(), dense * 2)


@pytest.mark.parametrize("options", [{"requires_grad": True}, {"dtype": torch.bfloat16}])
@pytest.mark.parametrize("format", ["coo", "csc"])
def test_a_map_takes_values_in_the_order_of_the_caller(options, format):
    values = torch.tensor([1.0, 2, 4, 8], **options)
    a = torch.sparse_coo_tensor([[1, 0, 1, 0], [0, 1, 0, 0]], values, (2, 2))
    result, map = qs.convert_mapped(a, format, axes=(1, 0))
    assert result.requires_grad == values.requires_grad
    assert map.apply([1.0, 2, 4, 8]).tolist() == result.values().tolist()


def test_what_is_not_supported_is_named():
    dense = torch.ones(2, 2, 2)
    for a, message in [
        (dense, "not torch.strided"),
        (dense.to_sparse(2), "dense and batch"),
        (dense.to_sparse_csr(), "dense and batch"),
        (dense.to_sparse().to("meta"), "on the CPU"),
        (dense.to_sparse().requires_grad_(), "detached"),
    ]:
        with pytest.raises(TypeError, match=message):
            qs.Csf(a)

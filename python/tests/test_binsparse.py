"""Binsparse in each container, against its reference implementation."""

import json

import numpy as np
import pytest
import scipy.sparse as sp

import quesadilla_sparse as qs

bsp = pytest.importorskip("binsparse")
h5py = pytest.importorskip("h5py")
zarr = pytest.importorskip("zarr")

in_each_container = pytest.mark.parametrize("name", ["a.bsp.npz", "a.bsp.h5", "a.bsp.zarr"])
DENSE = np.array([[0, 1, 0, 2], [0, 0, 0, 0], [3, 0, 4, 0]])
DTYPES = [bool, np.int8, np.uint16, np.int64, np.uint64, np.float32, np.complex64, np.complex128]


def tree(order):
    """A tensor of rank 3 as the reference has it, and the coordinates of its entries."""
    pos = [None, np.array([0, 1, 3], np.uint8), np.array([0, 2, 3, 4], np.int64)]
    crd = [np.array([0, 2], np.int16), np.array([1, 0, 3], np.uint32), np.array([0, 1, 1, 4])]
    level = bsp.ElementLevel(np.array([5.0, 6, 7, 8]))
    for depth in (2, 1, 0):
        level = bsp.SparseLevel(1, level, (crd[depth],), pos[depth])
    by_level = [[0, 0, 2, 2], [1, 1, 0, 3], [0, 1, 1, 4]]
    shape = [(3, 4, 5)[order.index(axis)] for axis in range(3)]
    coords = [by_level[order.index(axis)] for axis in range(3)]
    return bsp.CustomTensor(shape, 4, level=level, transpose=order), coords


@in_each_container
@pytest.mark.parametrize("format", ["coo", "csr", "csc"])
def test_a_matrix_goes_both_ways(tmp_path, name, format):
    from binsparse.conversions.scipy import from_scipy, to_scipy

    path = tmp_path / name
    for dtype in DTYPES:
        a = sp.coo_array((DENSE * (1 + 2j if np.dtype(dtype).kind == "c" else 1)).astype(dtype))
        a = a.asformat(format)
        qs.write(path, a, compress=dtype == np.float32)
        theirs = to_scipy(bsp.load_binsparse(path))
        bsp.save_binsparse(from_scipy(a), path)
        for found in (theirs, qs.read(path)):
            assert found.format == format
            np.testing.assert_array_equal(found.toarray(), a.toarray(), strict=True)


@pytest.mark.parametrize("alias", [None, False])
def test_every_predefined_format_is_read(tmp_path, alias):
    def of(cls, dense, **arrays):
        arrays = {key: np.array(array, np.uint8) for key, array in arrays.items()}
        return cls(dense.shape, len(arrays["values"]), **arrays), dense

    rows = {"indices_1": [1, 3, 0, 2], "values": [1, 2, 3, 4]}
    for tensor, dense in [
        of(bsp.DVECVector, DENSE[0], values=DENSE[0]),
        of(bsp.CVECVector, DENSE[0], indices_0=[1, 3], values=[1, 2]),
        of(bsp.DMATRMatrix, DENSE, values=DENSE.ravel()),
        of(bsp.DMATCMatrix, DENSE, values=DENSE.T.ravel()),
        of(bsp.CSRMatrix, DENSE, pointers_to_1=[0, 2, 2, 4], **rows),
        of(bsp.CSCMatrix, DENSE.T, pointers_to_1=[0, 2, 2, 4], **rows),
        of(bsp.DCSRMatrix, DENSE, indices_0=[0, 2], pointers_to_1=[0, 2, 4], **rows),
        of(bsp.DCSCMatrix, DENSE.T, indices_0=[0, 2], pointers_to_1=[0, 2, 4], **rows),
        of(bsp.COORMatrix, DENSE, indices_0=[0, 0, 2, 2], **rows),
        of(bsp.COOCMatrix, DENSE.T, indices_0=[0, 0, 2, 2], **rows),
    ]:
        bsp.save_binsparse(tensor, tmp_path / "a.npz", alias=alias)
        np.testing.assert_array_equal(qs.read(tmp_path / "a.npz").toarray(), dense)


@in_each_container
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (1, 2, 0)])
def test_a_tree_goes_both_ways_in_its_order(tmp_path, name, order):
    tensor, coords = tree(order)
    bsp.save_binsparse(tensor, tmp_path / name)
    ours = qs.read(tmp_path / name)
    assert (ours.shape, ours.order) == (tensor.shape, order)
    expected = qs.from_coords(coords, [5.0, 6, 7, 8], tensor.shape, format="csf")
    for found, wanted in zip(qs.Csf(ours, (0, 1, 2)).crd, expected.crd, strict=True):
        assert found.tolist() == wanted.tolist()

    qs.write(tmp_path / name, ours)
    theirs = bsp.load_binsparse(tmp_path / name)
    assert (theirs.shape, theirs.transpose or (0, 1, 2)) == (tensor.shape, order)
    found, wanted = theirs.level, tensor.level
    for _ in order:
        np.testing.assert_array_equal(found.indices, wanted.indices)
        np.testing.assert_array_equal(found.pointers_to_next, wanted.pointers_to_next)
        found, wanted = found.level, wanted.level
    assert found.values.tolist() == [5, 6, 7, 8]


@in_each_container
def test_structure_iso_values_and_the_fill_value_are_heeded(tmp_path, name):
    path = tmp_path / name
    arrays = {"indices_0": np.array([1, 2]), "indices_1": np.array([0, 0])}
    values = np.broadcast_to(np.complex64(1 + 2j), 2)
    tensor = bsp.COORMatrix((3, 3), 2, True, 0j, values=values, **arrays)
    bsp.save_binsparse(tensor, path, header={"structure": "hermitian_lower"})
    assert qs.read(path).data.tolist() == [1 - 2j, 1 - 2j, 1 + 2j, 1 + 2j]
    tensor.fill_value = 1j
    bsp.save_binsparse(tensor, path)
    with pytest.raises(ValueError, match="the fill value is 0.0 1.0"):
        qs.read(path)


def test_a_group_is_read_and_written_with_any_kind_of_string(tmp_path):
    with h5py.File(tmp_path / "many.h5", "w") as file:
        group = file.create_group("matrix")
        qs.write(group, sp.csc_matrix(DENSE))
        group.attrs["binsparse"] = np.bytes_(group.attrs["binsparse"].replace("0.1.0", "0.1"))
        assert qs.read(group).toarray().tolist() == DENSE.tolist()

        keys = json.loads(group.attrs["binsparse"])
        keys["binsparse"]["number_of_stored_values"] = 2**50
        group.attrs["binsparse"] = json.dumps(keys)
        with pytest.raises(ValueError, match="`number_of_stored_values` is 1125899906842624"):
            qs.read(group)
        del group["indices_1"]
        group.create_group("indices_1")
        with pytest.raises(ValueError, match="'indices_1' of /matrix is not an array"):
            qs.read(group)


def test_files_are_converted_between_containers_within_a_budget(tmp_path, monkeypatch):
    # Each array of HDF5 then crosses in two parts.
    monkeypatch.setattr("quesadilla_sparse._binsparse._PART", 1)
    rng = np.random.default_rng(0)
    shape = (50, 900, 700)
    coords = [rng.integers(0, length, 140_000) for length in shape]
    a = qs.from_coords(coords, rng.random(140_000), shape, format="csf")
    first, second, third = (tmp_path / f"a.bsp.{suffix}" for suffix in ("h5", "zarr", "npz"))
    qs.write(first, a, compress=True)
    phases = set()
    qs.convert_file(first, second, (2, 0, 1), memory="4M", progress=lambda p, *_: phases.add(p))
    qs.convert_file(second, third)
    assert {"reading", "spilling"} <= phases
    found, wanted = qs.read(third), a.transpose((2, 0, 1))
    for name in ("pos", "crd"):
        assert all(map(np.array_equal, getattr(found, name), getattr(wanted, name)))
    np.testing.assert_array_equal(found.values, wanted.values)


def test_a_file_that_would_lose_something_stays_whole(tmp_path):
    path = tmp_path / "a.bsp.h5"
    qs.write(path, sp.csr_array(DENSE))
    qs.convert_file(path, path, (1, 0))
    assert qs.read(path).shape == (4, 3)
    with h5py.File(path, "a") as file:
        file.attrs["note"] = "mine"
    before = path.read_bytes()
    with pytest.raises(ValueError, match="would lose"):
        qs.convert_file(path, path, (1, 0))
    assert path.read_bytes() == before
    with pytest.warns(qs.FileNotice, match="skipped the rest of the archive: note"):
        qs.read(path)

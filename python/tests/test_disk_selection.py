"""Selection and concatenation on disk, by each route, against NumPy and anndata."""

import anndata
import h5py
import numpy as np
import pytest
import scipy.sparse as sp
from cases import LEAST, assert_same, entries, in_scipy, large, output_of, selections
from hypothesis import given, settings
from hypothesis import strategies as st
from stores import (
    A,
    annotated,
    assert_same_data,
    converted,
    is_empty,
    linux,
    loaded,
    new_group,
    quiet,
    store,
)

import quesadilla_sparse as qs
from quesadilla_sparse._disk import matrix, routes

pytestmark = [quiet, pytest.mark.filterwarnings("ignore:.*names are not unique")]

FORMATS = st.sampled_from(["csr", "csc"])


def test_any_selection_of_any_concatenation_is_that_of_numpy(monkeypatch):
    taken = set()
    for name in ("_pieces", "_joined", "_through_sorter"):
        route = getattr(routes, name)
        monkeypatch.setattr(routes, name, lambda *a, r=route, n=name: taken.add(n) or r(*a))
    monkeypatch.setattr(routes, "_SHORTEST_READ", 1)

    @settings(max_examples=max(100, settings.default.max_examples))
    @given(st.data(), st.sampled_from([0, 1]), FORMATS, st.booleans())
    def check(data, axis, format, transpose):
        monkeypatch.setattr(matrix, "_BLOCK", data.draw(st.sampled_from([7, 1000])))
        monkeypatch.setattr(routes, "_LARGEST_SIZE", data.draw(st.sampled_from([70, 3, 40, 1000])))
        across = data.draw(st.sampled_from([7, 1, 20, 0]))
        lengths = data.draw(st.lists(st.sampled_from([5, 20, 1, 0]), min_size=1, max_size=3))
        dtypes = [np.dtype(data.draw(st.sampled_from("fdD?")))]
        shapes = [(across, length) if axis else (length, across) for length in lengths]
        parts = [data.draw(entries(shape=shape, dtypes=dtypes)) for shape in shapes]
        sources = [store(new_group("hdf5"), data.draw(in_scipy(p, ["csr", "csc"]))) for p in parts]
        expected = np.concatenate([part.dense() for part in parts], axis)
        select = {at: data.draw(selections(expected.shape[at])) for at in (0, 1)}
        select = {at: select[at] for at in data.draw(st.sets(st.sampled_from([0, 1])))}
        expected = expected[select.get(0, slice(None))][:, select.get(1, slice(None))]

        target = converted(sources, format, transpose=transpose, axis=axis, select=select)
        result = anndata.io.read_elem(target)
        assert result.format == format and result.has_canonical_format
        expected = expected.T if transpose else expected
        np.testing.assert_array_equal(result.toarray(), expected, strict=True)

    check()
    assert len(taken) == 3


@pytest.mark.parametrize("format", ["csr", "csc"])
@pytest.mark.parametrize("threads", [1, 3])
def test_more_than_the_budget_is_shuffled(format, threads):
    a, rng = qs.tocsr(large(count=150_000)), np.random.default_rng(0)
    rows, columns = rng.integers(0, 3000, 3000), rng.random(2000) < 0.8
    options = {"select": {0: rows, 1: columns}, "threads": threads}
    target = converted(store(new_group("hdf5"), a), format, LEAST, **options)
    expected = a[rows][:, columns].asformat(format).sorted_indices()
    assert_same(type(expected)(anndata.io.read_elem(target)), expected)


def test_sources_of_several_types_get_one_that_holds_all():
    sources = [store(new_group("zarr3"), A.astype("i2")), store(new_group("hdf5"), A.tocsc() / 2)]
    assert_same(anndata.io.read_elem(converted(sources)), sp.vstack([A, A / 2]).tocsc())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": {0: [True]}}, "a mask of 1 does not fit axis 0 of length 6"),
        ({"select": {1: [0, 3]}}, "index 3 at position 1 .* axis 1 of length 3"),
        ({"select": {2: [0]}}, "no axis 2"),
        ({"axis": 2}, "no axis 2"),
        ({"more": A[:, :2]}, r"source 2 has \(3, 2\)"),
    ],
)
def test_a_bad_selection_is_refused_before_anything_is_written(options, message):
    matrices = [A, A, options.pop("more", A[:0])]
    target = new_group("hdf5")
    size = target.file.id.get_filesize()
    with pytest.raises(ValueError, match=message):
        qs.convert_on_disk([store(new_group("hdf5"), a) for a in matrices], target, **options)
    assert is_empty(target) and target.file.id.get_filesize() == size


@pytest.mark.parametrize(
    ("source", "target", "format", "obs", "var"),
    [
        ("a.h5ad", "a.h5ad", "csr", np.random.default_rng(0).permutation(40), None),
        ("a.h5ad", "b.h5ad", "csc", np.arange(40) % 7 > 3, [5, -1, 5, 0]),
        ("a.h5ad", "b.h5ad", "csc", None, slice(None, None, -7)),
        ("a.h5ad", "b.h5ad", "csr", np.zeros(40, bool), np.zeros(30, bool)),
        ("a.h5ad", "b.zarr", "csc", [39, 2, 2], np.arange(30) < 9),
        ("a.zarr", "a.zarr", "csr", [9, 3], [4]),
        ("a.zarr", "b.h5ad", "csc", [9, 3], None),
    ],
)
def test_a_subset_is_that_of_anndata(tmp_path, source, target, format, obs, var):
    source, target = tmp_path / source, tmp_path / target
    (annotated().write_zarr if source.suffix == ".zarr" else annotated().write_h5ad)(source)
    rows, columns = (slice(None) if given is None else given for given in (obs, var))
    expected = loaded(source)[rows][:, columns].copy()
    qs.convert_h5ad(source, target, format, obs=obs, var=var)
    assert_same_data(loaded(target), expected, format)


def test_a_subset_keeps_what_anndata_does_not_know(tmp_path):
    path = tmp_path / "a.h5ad"
    data = anndata.AnnData(A)
    data.raw = data
    data.write_h5ad(path)
    with h5py.File(path, "r+") as file:
        for name in ("X", "var"):
            del file["raw"][name]
            file["raw"][name] = h5py.SoftLink(f"/{name}")
        file["obs"].attrs["origin"], file["obs/extra"] = "lab", [1, 2, 3]
    with pytest.warns(qs.FileNotice, match="/obs/extra is copied whole"):
        qs.convert_h5ad(path, path, obs=[2], var=[1])
    result = anndata.read_h5ad(path)
    assert (result.X.toarray().tolist(), result.raw.X.toarray().tolist()) == ([[4]], [[0, 4, 5]])
    assert result.raw.var_names.tolist() == ["0", "1", "2"]
    with h5py.File(path) as file:
        assert (file["obs"].attrs["origin"], len(file["obs/extra"])) == ("lab", 3)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"obs": [True] * 39}, ValueError, "obs: a mask of 39 does not fit axis 0 of length 40"),
        ({"var": [0, 30]}, ValueError, "var: index 30 at position 1"),
        ({"obs": [-41]}, ValueError, "obs: index -41"),
        ({"obs": ["cell1"]}, TypeError, "must be integers"),
    ],
)
@pytest.mark.parametrize("name", ["a.h5ad", "b.zarr"])
def test_a_bad_subset_leaves_the_old_target_whole(tmp_path, options, error, message, name):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    annotated().write_h5ad(tmp_path / "a.h5ad")
    anndata.AnnData(A).write_zarr(tmp_path / "b.zarr")
    before, told = contents(), []
    with pytest.raises(error, match=message):
        qs.convert_h5ad(tmp_path / "a.h5ad", tmp_path / name, progress=told.append, **options)
    assert contents() == before and not told


@linux
def test_the_budget_holds_for_sparse_and_dense_elements(tmp_path):
    """Each is larger than the budget and the fixed 64 MiB together."""
    cells, genes, each = 6000, 3000, 1500
    indices = np.tile(np.arange(0, genes, 2, dtype=np.int32), cells)
    x = sp.csr_matrix((np.ones(cells * each), indices, np.arange(cells + 1) * each), (cells, genes))
    anndata.AnnData(x, obsm={"dense": np.ones((cells, 2000))}).write_h5ad(tmp_path / "a.h5ad")
    script = """
        import anndata, re
        def size(field):
            return int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
        before = size("VmHWM")
        order = np.random.default_rng(0).permutation(6000)
        qs.convert_h5ad(sys.argv[1], sys.argv[1], "csr", "16M", obs=order, threads=2)
        print((size("VmHWM") - before) >> 10)
    """
    assert int(output_of(script, tmp_path / "a.h5ad")) < 16 + 64

"""Matrices in h5py and zarr groups."""

import os
import sys
import zlib

import anndata
import h5py
import numpy as np
import pytest
import scipy.sparse as sp
import zarr
from cases import (
    DTYPES,
    LEAST,
    assert_holds,
    assert_same,
    entries,
    in_scipy,
    large,
    output_of,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from stores import A, converted, is_empty, linux, new_group, quiet, store

import quesadilla_sparse as qs
from quesadilla_sparse._disk import matrix, routes

pytestmark = quiet

STORABLE = [dtype for dtype in DTYPES if dtype.char not in "gGqQ"]


def overflows(made):
    """Whether a sum of integer duplicates does not fit their type."""
    if made.values.dtype.kind not in "iu":
        return False
    exact = made._replace(values=made.values.astype(object)).merged(lambda a, b: a + b)
    return exact.values.tolist() != made.merged().values.tolist()


@settings(max_examples=settings.default.max_examples // 2)
@given(st.data(), entries(dtypes=STORABLE), st.sampled_from(["csr", "csc"]), st.booleans())
def test_any_matrix_is_converted_in_blocks_of_any_size(monkeypatch, data, made, format, transpose):
    monkeypatch.setattr(matrix, "_BLOCK", data.draw(st.sampled_from([7, 50, 1000])))
    containers = st.sampled_from(["hdf5"] * 6 + ["zarr2", "zarr3"])
    a, chunks = data.draw(in_scipy(made, ["csr", "csc"])), st.sampled_from([None, 9, 64])
    filters = st.sampled_from([{}, {"compression": "gzip"}, {"compression": 1, "shuffle": True}])
    source = store(
        new_group(data.draw(containers)),
        a,
        data.draw(st.tuples(*[chunks] * 3)),
        **data.draw(filters),
    )
    options = {
        "chunks": data.draw(chunks),
        "compression": data.draw(st.sampled_from(["same", None, "gzip"])),
    }
    options["container"] = data.draw(containers)
    if overflows(made):
        with pytest.raises(ValueError, match="does not fit"):
            converted(source, format, "1G", transpose, **options)
        made = made.merged()
        source = store(new_group("hdf5"), data.draw(in_scipy(made, ["csr", "csc"])))
    target = converted(source, format, "1G", transpose, **options)
    result = anndata.io.read_elem(target)
    assert result.format == format and target["data"].shape == (result.nnz,)
    assert target["data"].dtype == source["data"].dtype
    widest = np.result_type(source["indices"].dtype, source["indptr"].dtype)
    assert target["indices"].dtype == target["indptr"].dtype == widest
    assert_holds(result, made.transposed((1, 0) if transpose else (0, 1)))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("shape", [(3000, 2000), (1, 5_000_000)])
@pytest.mark.parametrize("format", ["csr", "csc"])
def test_more_than_the_budget_is_converted(tmp_path, threads, shape, format):
    a, phases = qs.tocsr(large(shape, LEAST // 12)), {}
    options = {"threads": threads, "temp_dir": tmp_path}
    options["progress"] = lambda phase, *work: phases.update({phase: work})
    target = converted(store(new_group("hdf5"), a), format, LEAST, **options)
    assert_same(sp.csr_array(anndata.io.read_elem(target)), a)
    assert phases["writing"] == (a.nnz, a.nnz) and not os.listdir(tmp_path)
    assert ("reading" in phases) == (format == "csc" or shape[0] == 1)


def test_parallel_sorts_in_the_background_let_the_call_end(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        store(file, qs.tocsr(large(count=2_000_000)))
    script = """
        import h5py
        target = h5py.File("b", "w", driver="core", backing_store=False)
        qs.convert_on_disk(h5py.File(sys.argv[1]), target, memory="24M", threads=2)
        print(target.attrs["encoding-type"])
    """
    assert output_of(script, tmp_path / "a.h5") == "csc_matrix"


def test_a_10x_file_becomes_cells_by_genes():
    genes_by_cells = large(count=50_000).tocsc().astype(np.int32)[::-1]
    assert not genes_by_cells.has_sorted_indices
    group = new_group("hdf5").create_group("matrix")
    arrays = [
        genes_by_cells.data,
        np.int64(genes_by_cells.indices),
        np.int64(genes_by_cells.indptr),
    ]
    for name, array in zip(("data", "indices", "indptr"), arrays, strict=True):
        group.create_dataset(name, data=array, chunks=(800,), compression="gzip", shuffle=True)
    group["shape"], group["barcodes"] = np.int32(genes_by_cells.shape), [b"AAAC-1"] * 2000
    for format in ("csr", "csc"):
        target = converted(group, format, transpose=True)
        assert (target["indices"].dtype, target["data"].shuffle) == (np.int64, True)
        result = anndata.io.read_elem(target)
        assert result.has_canonical_format and (result != genes_by_cells.T).nnz == 0


def test_indices_widen_when_they_must():
    a = sp.csr_array(np.ones((300, 2)))
    a.indices = np.uint8(a.indices)
    target = converted(store(new_group("hdf5"), a))
    assert (target["indices"].dtype, target["indices"][299]) == (np.int32, 299)

    source = store(new_group("hdf5"), sp.csr_array(([1.0], [2**40 - 1], [0, 1]), (1, 2**40)))
    assert converted(source, "csr")["indices"][0] == 2**40 - 1


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        ({}, {}, (None, None)),
        ({"compression": 7}, {}, ("gzip", 7)),
        ({"compression": 7}, {"compression": None}, (None, None)),
        ({"compression": "lzf"}, {}, ("lzf", None)),
        ({"compression": 7, "fletcher32": True}, {"compression_level": 2}, ("gzip", 2)),
        ({}, {"compression": "gzip", "compression_level": 0}, ("gzip", 0)),
    ],
)
def test_hdf5_is_stored_as_asked(stored, options, expected):
    a = large(count=5000).tocsr()
    target = converted(store(new_group("hdf5"), a, **stored), chunks=300, **options)
    assert (target["data"].compression, target["data"].compression_opts) == expected
    assert target["data"].chunks == (300,)
    assert_same(sp.csc_array(anndata.io.read_elem(target)), a.tocsc())


@pytest.mark.parametrize("container", ["zarr2", "zarr3"])
@pytest.mark.parametrize("compression", ["gzip", "zstd", "blosc"])
def test_zarr_is_stored_as_asked(container, compression):
    a = large(count=5000).tocsr()
    options = {"container": container, "compression": compression, "compression_level": 2}
    first = converted(store(new_group("hdf5"), a), **options)
    second = converted(first, "csr", container=container)
    codec = getattr(second["data"], "compressors", None) or second["data"].compressor
    assert compression in repr(codec).lower() and "level=2" in repr(codec)
    assert_same(sp.csr_array(anndata.io.read_elem(second)), a)


def test_chunks_that_are_not_plain_gzip_are_left_to_hdf5():
    a = sp.csr_array(np.arange(1, 13, dtype=np.float32).reshape(3, 4))
    source = store(new_group("hdf5"), a, (4, 4, 4), compression="gzip")
    del source["data"]
    data = source.create_dataset("data", (12,), ">f4", chunks=(4,), compression="gzip")
    data[:4] = a.data[:4]
    data.id.write_direct_chunk((4,), a.data[4:8].astype(">f4").tobytes(), filter_mask=1)
    a.data[8:] = 0
    assert_same(sp.csc_array(anndata.io.read_elem(converted(source))), a.tocsc())


def damage(name, at, value):
    return lambda source: source[name].__setitem__(at, value)


def damage_chunk(chunk):
    return lambda source: source["data"].id.write_direct_chunk((4000,), chunk)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (damage("indices", 4500, 2000), "/indices: coordinate 2000 at position 4500 .* axis 1"),
        (damage("indices", 4500, -1), "coordinate -1 at position 4500"),
        (damage("indptr", 0, 1), "/indptr starts at 1"),
        (damage("indptr", 7, -1), "/indptr decreases .* at position 7"),
        (damage("indptr", -1, 9999), "/indptr ends at 9999"),
        (damage_chunk(b"no gzip"), "/data, from position 0 on: a chunk is damaged"),
        (damage_chunk(zlib.compress(bytes(8))), "does not hold 8000 bytes"),
        (lambda source: source.attrs.update(shape=[5, 5]), "has 3001 elements, but needs 6"),
        (lambda source: source.attrs.update(shape=[5]), "must be two lengths"),
        (lambda source: source.attrs.pop("encoding-type"), "not marked as a matrix"),
        (lambda source: source.pop("indptr"), "has no array indptr"),
    ],
)
@pytest.mark.parametrize("format", ["csr", "csc"])
def test_a_bad_source_is_named_and_leaves_the_target_empty(spoil, message, format):
    source = store(new_group("hdf5"), large(count=5000).tocsr(), (1000,) * 3, compression="gzip")
    target = new_group("hdf5")
    spoil(source)
    with pytest.raises(ValueError, match=message):
        qs.convert_on_disk(source, target, format)
    assert is_empty(target)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"format": "coo"}, ValueError, "not 'coo'"),
        ({"memory": "lots"}, ValueError, "not a size"),
        ({"memory": "1K", "threads": 2}, ValueError, f"the least that works is {LEAST >> 20}M"),
        ({"chunks": 0}, ValueError, "at least 1"),
        ({"compression": "lzf"}, ValueError, "not 'lzf'"),
        ({"temp_dir": "no/such/folder"}, OSError, "no/such/folder"),
        ({"source": "a.h5ad"}, TypeError, "group of h5py or zarr, not str"),
        ({"progress": lambda phase, *_: 1 / (phase != "writing")}, ZeroDivisionError, None),
    ],
)
def test_a_bad_argument_is_named_and_leaves_the_target_empty(options, error, message):
    source, target = store(new_group("hdf5"), sp.csr_array([[1, 2]])), new_group("zarr3")
    with pytest.raises(error, match=message):
        qs.convert_on_disk(**{"source": source, "target": target, **options})
    assert is_empty(target)


def test_a_target_that_holds_something_is_left_alone():
    source = store(new_group("hdf5"), sp.csr_array([[1, 2]]))
    with pytest.raises(ValueError, match="must be an empty group"):
        qs.convert_on_disk(source, source)
    assert anndata.io.read_elem(source).nnz == 2


@linux
def test_a_full_temporary_folder_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        store(file, qs.tocsr(large(count=LEAST // 12)))
    script = f"""
        import h5py, resource
        target = h5py.File("b", "w", driver="core", backing_store=False)
        resource.setrlimit(resource.RLIMIT_FSIZE, ({LEAST // 4}, {LEAST // 4}))
        try:
            source = h5py.File(sys.argv[1] + "/a.h5")
            qs.convert_on_disk(source, target, memory={LEAST}, temp_dir=sys.argv[1], threads=2)
        except OSError as error:
            print(len(target), len(target.attrs), error)
    """
    output = output_of(script, tmp_path)
    assert output.startswith("0 0") and str(tmp_path) in output


def unmarked(a=A, attributes=None, indices="i8", indptr="i8", **members):
    """A group as a 10x file has it, with the arrays of `a`."""
    group = new_group("hdf5").create_group("matrix")
    arrays = {"data": a.data, "indices": a.indices.astype(indices), "shape": a.shape}
    for name, array in {**arrays, "indptr": a.indptr.astype(indptr), **members}.items():
        group[name] = array
    group.attrs.update(attributes or {})
    return group


def dense(group):
    return anndata.io.read_elem(group).toarray().tolist()


@pytest.mark.parametrize(
    "signs",
    [
        {"attributes": {"layout": "CSR"}},
        {"attributes": {"format": np.bytes_("csr")}},
        {"attributes": {"storage_order": "row"}},
        {"attributes": {"encoding-type": np.array([b"csr_matrix"])}},
        {"attributes": {"h5sparse_format": "csr", "shape": [3.0, 3.0]}},
        {"format": "csr"},
        {"by_column": 0},
    ],
)
def test_any_sign_of_the_format_is_heeded(signs):
    target = converted(unmarked(**signs))
    assert dense(target) == A.toarray().tolist()
    assert dense(converted(target, "csr")) == A.toarray().tolist()


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"encoding-type": "csc_matrix", "layout": "CSR"}, "disagree on its format"),
        ({"encoding-type": "csr_matrix", "h5sparse_format": "csc"}, "disagree on its format"),
        ({"encoding-type": "csr_matrix", "shape": [3, 4]}, "disagree on its shape"),
        ({"encoding-type": "csr_matrix", "shape": [3, 3.5]}, "must be two lengths"),
        ({"class": "dgRMatrix"}, "but has the attribute class = 'dgRMatrix'"),
        ({"layout": "BSR"}, "but has the attribute layout = 'BSR'"),
    ],
)
def test_signs_that_disagree_are_refused(attributes, message):
    with pytest.raises(ValueError, match=message):
        converted(unmarked(attributes=attributes))


@pytest.mark.parametrize(
    ("indices", "indptr", "expected"),
    [("u4", "u8", "i8"), ("i4", "i8", "i8"), ("u4", "u4", "i4"), ("u1", "i2", "i4")],
)
def test_both_index_arrays_get_one_signed_type(indices, indptr, expected):
    target = converted(unmarked(indices=indices, indptr=indptr), "csr", transpose=True)
    assert target["indices"].dtype == target["indptr"].dtype == expected
    assert (anndata.io.read_elem(target)[1:] != A[1:]).nnz == 0


def test_index_types_that_were_too_narrow_are_refused():
    ones = sp.csc_matrix(np.ones((10, 20)))
    ones.indptr = np.minimum(ones.indptr, 127)
    with pytest.raises(ValueError, match="more than its int8 can count"):
        converted(unmarked(ones, indptr="i1"))
    with pytest.warns(qs.FileNotice, match="ends at 127, but /matrix/data goes on to 200"):
        converted(unmarked(ones))
    with pytest.raises(ValueError, match="uint8 cannot hold a length of 300"):
        converted(unmarked(sp.csc_matrix(np.ones((300, 1))), indices="u1"))


@pytest.fixture(params=[1 << 20, 6, 2], ids=["in memory", "joined", "sorted"])
def any_route(request, monkeypatch):
    """A matrix of 3 x 3 with 4 entries in each row takes each route from CSR to CSC."""
    monkeypatch.setattr(routes, "_LARGEST_SIZE", request.param)
    monkeypatch.setattr(routes, "_SHORTEST_READ", 1)


def stored_rows(indices, values, shape=(3, 3)):
    """Three rows that each have these entries."""
    source = store(new_group("hdf5"), A)
    arrays = [np.tile(values, 3), np.tile(indices, 3), np.arange(4) * len(values)]
    for name, array in zip(("data", "indices", "indptr"), arrays, strict=True):
        del source[name]
        source[name] = array
    source.attrs["shape"] = shape
    return source


def test_floats_that_rust_lacks_are_converted(any_route):
    target = converted(stored_rows([2, 0, 2, 2], np.float16([2048, 0.5, 1, 1])))
    assert (target["data"].dtype, target["data"][:].tolist()) == ("f2", [0.5] * 3 + [2048] * 3)
    values = np.longdouble([1, 2, 3]) / 3
    target = converted(stored_rows([2, 0, 1], values))
    np.testing.assert_array_equal(target["data"][:], values[[1, 2, 0]].repeat(3), strict=True)


def test_duplicates_are_summed_only_if_nothing_is_lost(any_route):
    assert dense(converted(stored_rows([2, 0, 2, 1], np.uint8([200, 1, 55, 2]))))[0] == [1, 2, 255]
    with pytest.raises(ValueError, match=r"at \[[02], [02]\].* does not fit uint8"):
        converted(stored_rows([2, 0, 2, 1], np.uint8([200, 1, 100, 2])))
    with pytest.raises(ValueError, match="int8 cannot hold a length of 200"):
        converted(stored_rows(np.int8([127, 127]), [1.0, 2], (3, 200)))


def test_the_root_of_a_10x_file_and_a_backed_matrix_are_sources(tmp_path):
    root = unmarked().file
    assert dense(converted(root)) == A.T.toarray().tolist()
    root.copy("matrix", "other")
    with pytest.raises(ValueError, match=r"holds the matrices \['matrix', 'other'\]"):
        converted(root)
    anndata.AnnData(A).write_h5ad(tmp_path / "a.h5ad")
    backed = anndata.read_h5ad(tmp_path / "a.h5ad", backed="r")
    assert dense(converted(backed.X)) == A.toarray().tolist()


def test_attributes_of_any_type_go_to_zarr_and_back():
    attributes = {"TITLE": h5py.Empty("S1"), "z": 1j, "names": np.array([b"a", b"b"]), "n": 3}
    source = unmarked(attributes=attributes)
    source.attrs["self"], source["data"].attrs["unit"] = source.ref, "counts"
    with pytest.warns(qs.FileNotice, match="attribute 'self' of /matrix is left out"):
        middle = converted(source, container="zarr3")
    assert [middle.attrs[name] for name in attributes] == ["", [0, 1], ["a", "b"], 3]
    middle.attrs.update({"tree": {"a": [1, "b"]}, "nothing": None})
    target = converted(middle)
    assert (target.attrs["tree"], target.attrs["names"].tolist()) == ('{"a": [1, "b"]}', ["a", "b"])
    assert target["data"].attrs["unit"] == "counts"


@pytest.mark.parametrize("path", ["X", "layers/new"])
@pytest.mark.parametrize("is_opened_alone", [False, True])
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.filterwarnings("ignore:.*(Consolidated metadata|sharding)")
def test_consolidated_metadata_is_renewed(tmp_path, path, is_opened_alone, version):
    options = {} if zarr.__version__.startswith("2") else {"zarr_format": version}
    folder = str(tmp_path / "a.zarr")
    anndata.io.write_elem(zarr.open_group(folder, mode="w", **options), "X", A)
    zarr.open_group(folder).create_group("layers")
    zarr.consolidate_metadata(folder)
    if is_opened_alone:
        target = zarr.open_group(f"{folder}/{path}", mode="w", **options)
    else:
        target = zarr.open_group(folder).create_group(path, overwrite=True)
    qs.convert_on_disk(store(new_group("hdf5"), A), target)
    result = anndata.io.read_elem(zarr.open_consolidated(folder)[path])
    assert_same(result, A.tocsc())
    assert_same(anndata.io.read_elem(target), A.tocsc())


def test_a_gzip_dataset_without_a_chunk_has_its_fill_value():
    source = store(new_group("hdf5"), A)
    del source["data"]
    source.create_dataset("data", (5,), "f8", compression="gzip", fillvalue=7)
    assert converted(source)["data"][:].tolist() == [7] * 5


def test_a_missing_filter_names_hdf5plugin():
    source = store(new_group("hdf5"), A)
    del source["data"]
    unknown = {"compression": 32015, "allow_unknown_filter": True}
    data = source.create_dataset("data", (5,), "f8", chunks=(5,), **unknown)
    data.id.write_direct_chunk((0,), b"zstd")
    with pytest.raises(OSError, match="/data needs HDF5's filter 32015.*import hdf5plugin"):
        converted(source)


def test_threads_are_cut_to_fit_the_budget(tmp_path):
    a = qs.tocsr(large())
    target = converted(store(new_group("hdf5"), a), memory="256M", threads=128)
    assert_same(sp.csc_array(anndata.io.read_elem(target)), a.tocsc())
    qs.write(tmp_path / "a.npz", a)
    qs.convert_file(tmp_path / "a.npz", tmp_path / "b.npz", (1, 0), memory="16M", threads=128)
    assert_same(qs.read(tmp_path / "b.npz"), qs.transpose(a))


def test_a_call_may_come_from_within_h5py():
    source, targets = store(new_group("hdf5"), qs.tocsr(large())), []
    source.visit(lambda _: targets.append(converted(source, memory=LEAST, threads=2)) or True)
    assert targets[0].attrs["encoding-type"] == "csc_matrix"


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_may_be_a_bar(tmp_path, monkeypatch, capsys, has_tqdm):
    if has_tqdm:
        pytest.importorskip("tqdm")
    else:
        monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    path = tmp_path / "a.mtx"
    anndata.AnnData(A).write_h5ad(tmp_path / "a.h5ad")
    for call, phase in [
        (lambda **bar: converted(store(new_group("hdf5"), A), **bar), "writing"),
        (lambda **bar: qs.convert_h5ad(*[tmp_path / "a.h5ad"] * 2, **bar), "writing X"),
        (lambda **bar: qs.write(path, A, **bar), "writing"),
        (lambda **bar: qs.read(path, **bar), "reading"),
        (lambda **bar: qs.convert_file(path, path, **bar), "writing"),
    ]:
        call(progress=False)
        assert capsys.readouterr().err == ""
        call(progress=True)
        shown = capsys.readouterr().err
        assert f"{phase}: 100%" in shown and ("/s]" in shown) == has_tqdm

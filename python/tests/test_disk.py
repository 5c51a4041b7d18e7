"""Matrices in h5py and zarr groups, and whole .h5ad files."""

import os
import signal
import sys
import zlib

import anndata
import h5py
import numpy as np
import pandas as pd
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
    python,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import quesadilla_sparse as qs
from quesadilla_sparse._disk import matrix

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc and resource limits")

STORABLE = [dtype for dtype in DTYPES if dtype.char not in "gGqQ"]


def new_group(container):
    if container == "hdf5":
        return h5py.File(os.urandom(8).hex(), "w", driver="core", backing_store=False)["/"]
    is_old = zarr.__version__.startswith("2")
    return zarr.group() if is_old else zarr.group(zarr_format=int(container[-1]))


def store(group, a, chunks=(None,) * 3, **options):
    """Writes the arrays of `a` as they are, and marks the group as anndata does."""
    for name, chunk in zip(("data", "indices", "indptr"), chunks, strict=True):
        array = np.array(getattr(a, name))
        if isinstance(group, h5py.Group):
            form = {"chunks": (chunk,), "maxshape": (None,)} if chunk else {}
            group.create_dataset(name, data=array, **form, **options)
        else:
            create = getattr(group, "create_array", None) or group.create_dataset
            form = {"shape": array.shape, "dtype": array.dtype, "chunks": (chunk or 1000,)}
            create(name, **form)[...] = array
    marks = {"encoding-type": f"{a.format}_matrix", "encoding-version": "0.1.0"}
    group.attrs.update({**marks, "shape": list(a.shape)})
    return group


def converted(source, *arguments, container="hdf5", **options):
    target = new_group(container)
    qs.convert_on_disk(source, target, *arguments, **options)
    return target


def is_empty(group):
    return not len(group) and not len(group.attrs)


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
    target = converted(source, format, "1G", transpose, container=data.draw(containers), **options)
    result = anndata.io.read_elem(target)
    assert result.format == format and target["data"].shape == (result.nnz,)
    assert all(target[name].dtype == source[name].dtype for name in source)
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


@pytest.fixture
def h5ad(tmp_path):
    x = sp.csr_matrix(large((300, 200), 9000))
    data = anndata.AnnData(
        x,
        pd.DataFrame({"kind": pd.Categorical(["a", "b", "é"] * 100)}, [*map(str, range(300))]),
        layers={"counts": x.astype(np.int32), "dense": x.toarray()},
        obsp={"graph": x @ x.T},
        uns={"notes": {"seed": 7}},
    )
    data.raw = data
    data.write_h5ad(tmp_path / "a.h5ad", compression="gzip")
    with h5py.File(tmp_path / "a.h5ad", "r+") as file:
        file["uns/link"] = h5py.SoftLink("/uns/notes")
        file["X"].attrs["unit"] = np.bytes_("counts")
        file["obs"].attrs["marker"] = file["obs/kind/categories"].ref
    return tmp_path / "a.h5ad"


def test_an_h5ad_keeps_all_else(h5ad):
    old, phases = anndata.read_h5ad(h5ad), set()
    h5ad.chmod(0o640)
    qs.convert_h5ad(h5ad, h5ad, progress=lambda phase, *_: phases.add(phase))
    new = anndata.read_h5ad(h5ad)
    assert_same(new.X, old.X.tocsc())
    assert_same(new.layers["counts"], old.layers["counts"].tocsc())
    assert_same(new.raw.X, old.raw.X)
    assert_same(new.obsp["graph"], old.obsp["graph"])
    np.testing.assert_array_equal(new.layers["dense"], old.layers["dense"])
    pd.testing.assert_frame_equal(new.obs, old.obs)
    assert new.uns == old.uns and {"reading X", "writing layers/counts"} <= phases
    with h5py.File(h5ad) as file:
        assert (file["X/data"].compression, file["X"].attrs["unit"]) == ("gzip", b"counts")
        assert file[file["obs"].attrs["marker"]].name == "/obs/kind/categories"
        assert file.attrs["encoding-type"] == "anndata"
    assert os.listdir(h5ad.parent) == [h5ad.name] and h5ad.stat().st_mode & 0o777 == 0o640
    assert (anndata.read_h5ad(h5ad, backed="r").X[:, 5:9] != old.X[:, 5:9]).nnz == 0


def test_other_matrices_may_be_named(h5ad):
    qs.convert_h5ad(h5ad, h5ad.with_name("b.h5ad"), matrices=["raw/X"])
    new = anndata.read_h5ad(h5ad.with_name("b.h5ad"))
    assert (new.X.format, new.raw.X.format) == ("csr", "csc")
    with pytest.raises(ValueError, match="no compressed matrix 'layers/dense'"):
        qs.convert_h5ad(h5ad, h5ad, matrices=["layers/dense"])


@linux
@pytest.mark.parametrize("limit", [2000, 100_000, 300_000])
def test_a_full_disk_leaves_the_old_file(h5ad, limit):
    script = f"""
        import resource
        resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
        try:
            qs.convert_h5ad(sys.argv[1], sys.argv[1], compression=None)
        except OSError as error:
            print(error.errno)
    """
    before = h5ad.read_bytes()
    assert output_of(script, h5ad) == "27"
    assert h5ad.read_bytes() == before and os.listdir(h5ad.parent) == [h5ad.name]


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


STOPPED = """
    import h5py, signal, zarr
    signal.signal(signal.SIGINT, signal.default_int_handler)
    def progress(phase, done, total):
        if phase.startswith("writing"):
            print(flush=True)
            sys.stdin.read()
    path = sys.argv[1]
"""


def stop(call, path, how):
    with python(f"{STOPPED}    {call}", path, stdin=-1) as child:
        assert child.stdout.readline() == "\n"
        child.send_signal(how)
        assert child.wait() == -how


@linux
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_process_leaves_the_old_file_and_no_matrix(h5ad, how):
    before, how = h5ad.read_bytes(), getattr(signal, how)
    stop("qs.convert_h5ad(path, path, progress=progress)", h5ad, how)
    assert h5ad.read_bytes() == before and os.listdir(h5ad.parent) == [h5ad.name]

    groups = "h5py.File(path)['X'], zarr.open_group(path + '.zarr')"
    stop(f"qs.convert_on_disk({groups}, progress=progress)", h5ad, how)
    target = zarr.open_group(f"{h5ad}.zarr")
    assert not target.attrs and len(target) == (3 if how == signal.SIGKILL else 0)

"""Whole .h5ad and .h5mu files and zarr stores: nothing is lost."""

import os
import signal
import struct

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import zarr
from cases import (
    assert_same,
    large,
    output_of,
    python,
)
from stores import (
    A,
    annotated,
    assert_same_data,
    linux,
    loaded,
    quiet,
    store,
)

import quesadilla_sparse as qs

pytestmark = quiet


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
@pytest.mark.skipif(h5py.version.hdf5_version_tuple < (1, 14), reason="HDF5 1.12 then crashes")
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


def edited(path, edit, x=A, **options):
    """Writes an .h5ad with the matrix `x`, and has `edit` change it."""
    with h5py.File(path, "w", **options) as file:
        anndata.io.write_elem(file, "/", anndata.AnnData(x))
        edit(file)
    return path


def replace(group, name, array):
    del group[name]
    group[name] = array


def test_all_that_hdf5_can_hold_is_kept(tmp_path):
    def edit(file):
        file["X/names"], file["X/data"].attrs["unit"] = [1, 2, 3], "counts"
        file["X"].attrs["layout"] = "CSR"
        file["z"], file["a"], file["type"] = [1.0, 2], [3, 4], np.dtype("i2")
        file["uns/twin"], file["uns/loop"] = file["z"], file["uns"]
        file["layers/hard"], file["layers/soft"] = file["X"], h5py.SoftLink("/X")
        file["uns/values"], file["dangling"] = h5py.SoftLink("/X/data"), h5py.SoftLink("/no")
        file["a"].make_scale()
        file["z"].dims[0].attach_scale(file["a"])
        file["references"] = np.array([file["a"].ref, file["X"].ref], h5py.ref_dtype)
        file.attrs["region"], file.attrs["large"] = file["a"].regionref[1:], np.arange(20_000)

    options = {"userblock_size": 1024, "track_order": True, "libver": "latest"}
    path = edited(tmp_path / "a.h5ad", edit, **options)
    with open(path, "r+b") as file:
        file.write(b"A header")
    with h5py.File(path) as file:
        order = list(file)
    qs.convert_h5ad(path, path)
    assert path.read_bytes()[:1024] == b"A header".ljust(1024, b"\0")
    with h5py.File(path) as file:
        assert_same(anndata.io.read_elem(file["X"]), A.tocsc())
        assert list(file) == order and file["type"].dtype == "i2"
        assert (file["X/names"][2], file["X/data"].attrs["unit"]) == (3, "counts")
        assert file["X"].attrs["layout"] == "CSC"
        assert file["uns/twin"] == file["z"] and file["uns/loop"] == file["uns"]
        assert file["layers/hard"] == file["X"]
        assert file.get("layers/soft", getlink=True).path == "/X"
        assert file.get("dangling", getlink=True).path == "/no"
        assert file["uns/values"][:].tolist() == A.data.tolist()
        assert file["z"].dims[0][0] == file["a"]
        assert [file[reference] for reference in file["references"]] == [file["a"], file["X"]]
        assert file["a"][file.attrs["region"]] == [4] and file.attrs["large"][-1] == 19_999


@linux
@pytest.mark.parametrize("name", ["a.h5ad", "a.zarr"])
def test_the_owner_and_the_acl_are_kept(tmp_path, name):
    path = tmp_path / name
    qs.convert_h5ad(edited(tmp_path / "source.h5ad", len), path)
    # The owner, the user 77, the group, the mask and the others.
    rights = [(1, 7, -1), (2, 6, 77), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *right) for right in rights)
    attributes = {"system.posix_acl_access": acl, "user.origin": b"lab"}
    try:
        for key, value in attributes.items():
            os.setxattr(path, key, value)
    except OSError:
        pytest.skip("this file system has no ACL or extended attributes")
    if os.geteuid() == 0:
        os.chown(path, 1234, 2345)
    before = path.stat()
    qs.convert_h5ad(path, path, "csr")
    assert {key: os.getxattr(path, key) for key in attributes} == attributes
    assert path.stat()[4:6] == before[4:6] and path.stat().st_mode == before.st_mode


@pytest.mark.parametrize("target", ["a.h5ad", "b.h5ad", "far/b.h5ad", "parts.h5"])
def test_other_files_give_the_same_data_from_any_folder(tmp_path, target):
    with h5py.File(tmp_path / "parts.h5", "w") as file:
        file["numbers"] = [1, 2, 3]

    def edit(file):
        for name, part in [("virtual", ("parts.h5", "numbers")), ("own", (".", "X/indices"))]:
            length = 3 if name == "virtual" else 5
            layout = h5py.VirtualLayout((length,), "i8")
            layout[:] = h5py.VirtualSource(*part, (length,))
            file.create_virtual_dataset(name, layout)
        file["link"] = h5py.ExternalLink("parts.h5", "/numbers")

    (tmp_path / "far").mkdir()
    qs.convert_h5ad(edited(tmp_path / "a.h5ad", edit), tmp_path / target)
    with h5py.File(tmp_path / target) as file:
        assert file["virtual"][:].tolist() == file["link"][:].tolist() == [1, 2, 3]
        assert file["own"][:].tolist() == A.indices.tolist()
        assert file["virtual"].is_virtual == (target in ("a.h5ad", "b.h5ad"))


@pytest.mark.parametrize(
    ("x", "name", "array", "message"),
    [
        (np.ones((20, 10)), "indptr", np.int8(np.minimum(np.arange(21) * 10, 127)), "can count"),
        (np.ones((2, 2)), "indptr", [0, 2, 3], "the rest would be lost"),
        (np.uint8([[0, 0], [200, 100]]), "indices", [1, 1], r"at \[1, 1\] does not fit uint8"),
        (np.int64([[-(2**63), -1]]), "indices", [0, 0], "does not fit int64"),
    ],
)
@pytest.mark.parametrize("format", ["csr", "csc"])
def test_what_would_lose_values_is_refused(tmp_path, x, name, array, message, format):
    path = edited(tmp_path / "a.h5ad", lambda f: replace(f["X"], name, array), sp.csr_matrix(x))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        qs.convert_h5ad(path, path, format)
    assert path.read_bytes() == before


def test_a_target_that_is_open_for_writing_is_refused(h5ad):
    source = edited(h5ad.with_name("b.h5ad"), len)
    with h5py.File(h5ad, "r+"):
        for each in (source, h5ad):
            with pytest.raises(OSError, match="open for writing"):
                qs.convert_h5ad(each, h5ad)
    script = "import h5py; f = h5py.File(sys.argv[1], 'r+'); print(flush=True); sys.stdin.read()"
    with python(script, h5ad, stdin=-1) as writer:
        writer.stdout.readline()
        with pytest.raises(OSError, match="open for writing"):
            qs.convert_h5ad(source, h5ad)
        writer.communicate()
    assert anndata.read_h5ad(h5ad).shape == (300, 200)
    h5ad.write_text("no HDF5")
    qs.convert_h5ad(source, h5ad)
    assert anndata.read_h5ad(h5ad).shape == (3, 3)


def test_the_marks_of_r_are_read(tmp_path):
    marks = {"encoding-type": np.array([b"csr_matrix"]), "shape": [3.0, 3.0]}
    path = edited(tmp_path / "a.h5ad", lambda file: file["X"].attrs.update(marks))
    qs.convert_h5ad(path, path)
    assert_same(anndata.read_h5ad(path).X, A.tocsc())


def test_it_is_said_when_nothing_is_converted(tmp_path):
    path = edited(tmp_path / "a.h5ad", len, A.toarray())
    with pytest.warns(qs.FileNotice, match="nothing is converted") as caught:
        qs.convert_h5ad(path, tmp_path / "b.h5ad")
    assert caught[0].filename == __file__
    assert (anndata.read_h5ad(tmp_path / "b.h5ad").X == A).all()


def test_each_modality_of_a_mudata_is_converted(tmp_path):
    mudata = pytest.importorskip("mudata")
    parts = {name: anndata.AnnData(A, layers={"twice": 2 * A}) for name in ("rna", "atac")}
    parts["atac"].var_names = list("abc")
    mudata.MuData(parts).write_h5mu(tmp_path / "a.h5mu")
    for source, target in [("a.h5mu", "a.h5mu"), ("a.h5mu", "b.zarr"), ("b.zarr", "c.h5mu")]:
        qs.convert_h5ad(tmp_path / source, tmp_path / target)
        is_store = target.endswith("zarr")
        result = (mudata.read_zarr if is_store else mudata.read_h5mu)(tmp_path / target)
        assert is_store or (tmp_path / target).read_bytes().startswith(b"MuData (format-version")
        assert_same(result["rna"].X, A.tocsc())
        assert_same(result["atac"].layers["twice"], 2 * A.tocsc())


def test_either_side_may_be_a_zarr_store(tmp_path):
    data = annotated()
    data.write_h5ad(tmp_path / "a.h5ad", compression="gzip")
    steps = [("a.h5ad", "b.zarr"), ("b.zarr", "b.zarr"), ("b.zarr", "c"), ("c", "d.h5ad")]
    for (source, target), format in zip(steps, ["csc", "csr"] * 2, strict=True):
        qs.convert_h5ad(tmp_path / source, tmp_path / target, format)
        assert (tmp_path / target).is_dir() == (target != "d.h5ad")
        assert_same_data(loaded(tmp_path / target), data, format)
    assert sorted(os.listdir(tmp_path)) == ["a.h5ad", "b.zarr", "c", "d.h5ad"]


def test_what_anndata_has_not_written_goes_to_zarr_and_back(tmp_path):
    def edit(file):
        file["words"], file["number"], file["nothing"] = [b"x", b"y"], 3, h5py.Empty("f")
        file["records"] = np.array([(1, 2.5)], [("a", "i4"), ("b", "f4")])
        file["dangling"] = h5py.SoftLink("/no")

    with pytest.warns(qs.FileNotice, match="dangling is left out"):
        qs.convert_h5ad(edited(tmp_path / "a.h5ad", edit), tmp_path / "b.zarr")
    qs.convert_h5ad(tmp_path / "b.zarr", tmp_path / "c.h5ad")
    with h5py.File(tmp_path / "c.h5ad") as file:
        assert (file["words"][:].tolist(), file["number"][()]) == ([b"x", b"y"], 3)
        assert file["records"][:].tolist() == [(1, 2.5)]


def test_a_store_keeps_its_other_files_and_the_store_around_it(tmp_path):
    outer = zarr.open_group(str(tmp_path / "outer.zarr"), mode="w")
    anndata.io.write_elem(outer, "table", anndata.AnnData(A))
    zarr.consolidate_metadata(outer.store)
    path = tmp_path / "outer.zarr/table"
    (path / "X/notes.txt").write_text("kept")
    (tmp_path / "beside.txt").write_text("linked")
    (path / "link.txt").symlink_to("../../beside.txt")
    qs.convert_h5ad(path, path)
    assert_same(anndata.io.read_elem(zarr.open_consolidated(outer.store)["table/X"]), A.tocsc())
    qs.convert_h5ad(path, tmp_path / "b.zarr")
    for folder in (path, tmp_path / "b.zarr"):
        assert (folder / "X/notes.txt").read_text() == "kept"
        assert (folder / "link.txt").read_text() == "linked"


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("a.zarr", "folder", "a folder, but no zarr store"),
        ("folder", "b.zarr", "a folder, but no zarr store"),
        ("a.zarr", "file.zarr", "named as a zarr store, but is a file"),
        ("a.zarr", "a.zarr/uns", "lies within the other"),
        ("a.zarr", "b.zarr.zip", "zipped store"),
        ("10x.h5", "b.h5ad", "call convert_on_disk"),
    ],
)
def test_a_place_that_is_not_what_it_seems_is_refused(tmp_path, source, target, message):
    anndata.AnnData(A).write_zarr(tmp_path / "a.zarr")
    (tmp_path / "folder").mkdir()
    for name in ("folder/thesis.txt", "file.zarr"):
        (tmp_path / name).write_text("kept")
    with h5py.File(tmp_path / "10x.h5", "w") as file:
        store(file.create_group("matrix"), A)
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises((ValueError, OSError), match=message):
        qs.convert_h5ad(tmp_path / source, tmp_path / target)
    assert sorted(tmp_path.rglob("*")) == before


def test_the_calls_for_files_name_those_for_hdf5(h5ad):
    with pytest.raises(ValueError, match="convert_h5ad"):
        qs.read(h5ad)

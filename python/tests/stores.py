"""Groups of h5py and zarr with matrices in them."""

import os
import sys

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import zarr

import quesadilla_sparse as qs

linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc and resource limits")
# What anndata and zarr say of their own futures.
quiet = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore:.*zarr v[23]"
)

A = sp.csr_matrix([[0, 1.0, 2], [3, 0, 0], [0, 4, 5]])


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


def annotated(cells=40, genes=30):
    """An AnnData with every kind of element."""
    rng = np.random.default_rng(0)

    def sparse(*shape):
        return sp.csr_matrix(rng.integers(1, 9, shape) * (rng.random(shape) < 0.3), dtype="f4")

    def table(length, prefix):
        columns = {
            "kind": pd.Categorical.from_codes(np.arange(length) % 7 - 1, list("abcdéf")),
            "count": pd.array([None, *range(1, length)], "Int32"),
            "text": [f"text {number}" for number in range(length)],
        }
        return pd.DataFrame(columns, [f"{prefix}{number}" for number in range(length)])

    obs, var = table(cells, "cell"), table(genes, "gene")
    data = anndata.AnnData(
        sparse(cells, genes),
        obs,
        var,
        layers={"columns": sparse(cells, genes).tocsc(), "dense": rng.random((cells, genes))},
        obsm={"pca": rng.random((cells, 4)), "table": obs.copy(), "sparse": sparse(cells, 5)},
        varm={"cube": rng.random((genes, 2, 3)) < 0.5, "none": np.zeros((genes, 0))},
        obsp={"graph": sparse(cells, cells)},
        varp={"dense": rng.random((genes, genes)), "graph": sparse(genes, genes).tocsc()},
        uns={"kind_colors": np.array(list("uvwxyz"), object), "notes": {"seed": 7, "by": "é"}},
    )
    data.var = data.var.rename(columns={"kind": "family"})
    data.obsm["words"] = np.array([[f"{number}", "word"] for number in range(cells)], object)
    data.raw = anndata.AnnData(sparse(cells, genes + 2), obs[[]], table(genes + 2, "raw"))
    return data


def loaded(path):
    return anndata.read_zarr(path) if path.is_dir() else anndata.read_h5ad(path)


def assert_same_data(found, expected, format):
    """They are equal, but that `X` and the sparse layers have this `format`."""

    def compare(a, b, format=None):
        if sp.issparse(b):
            assert (a.format, a.dtype, a.nnz) == (format or b.format, b.dtype, b.nnz)
            assert a.has_canonical_format
            np.testing.assert_array_equal(a.toarray(), b.toarray())
        elif isinstance(b, pd.DataFrame):
            pd.testing.assert_frame_equal(a, b, check_categorical=len(b) > 0)
        elif hasattr(b, "keys"):
            assert set(a) == set(b)
            for key in b:
                compare(a[key], b[key], format)
        else:
            np.testing.assert_array_equal(a, b)

    for name in ("X", "layers", "obs", "var", "obsm", "varm", "obsp", "varp", "uns"):
        is_converted = name in ("X", "layers")
        compare(getattr(found, name), getattr(expected, name), format if is_converted else None)
    compare(found.raw.X, expected.raw.X)
    compare(found.raw.var, expected.raw.var)

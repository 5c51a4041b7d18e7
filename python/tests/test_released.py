"""Pickles that a release wrote keep opening, whole. released/write.py made them."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import quesadilla_sparse as qs


@pytest.mark.skipif(np.__version__ < "2", reason="the arrays in them are NumPy 2's")
@pytest.mark.parametrize("name", ["f75253c-protocol-2", "f75253c-protocol-5"])
def test_the_pickles_of_a_release_open(name):
    saved = pickle.loads((Path(__file__).parent / "released" / f"{name}.pickle").read_bytes())

    tree = saved["tree"]
    assert (tree.shape, tree.order, tree.dtype) == ((3, 4, 2), (2, 0, 1), np.int16)
    assert [pos.tolist() for pos in tree.pos] == [[0, 1], [0, 2], [0, 1, 3]]
    assert [crd.tolist() for crd in tree.crd] == [[1], [0, 2], [1, 0, 3]]
    assert qs.Csf(tree, order=(1, 0, 2)).values.tolist() == [3, 9, 4]

    wide = qs.tocoo(saved["wide tree"])
    assert (wide.shape, wide.row.tolist(), wide.data.tolist()) == ((2**40 + 1, 2), [2**40], [1j])

    assert saved["permutation"].pos is None
    assert saved["permutation"].apply([10, 20, 30, 40, 50]).tolist() == [30, 10, 40, 20, 50]
    assert saved["assembly"].apply([1.0, 20, 300, 4000]).tolist() == [320, 4000, 1]

    assert isinstance(saved["notice"], qs.FileNotice)
    assert str(saved["notice"]) == "line 1: skipped as a title"

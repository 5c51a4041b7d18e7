"""What the pickles in this folder hold. Run with a release installed, it writes that release's."""

import pickle
import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import quesadilla_sparse as qs

MATRIX = sp.csr_array([[0, 1.0, 2], [3, 0, 0], [0, 4, 5]])
COORDS = [[2, 0, 0, 2], [3, 1, 1, 0], [1, 1, 1, 1]]
VALUES = np.array([4, 2, 7, 3], np.int16)


def objects():
    return {
        "tree": qs.Csf(qs.from_coords(COORDS, VALUES, format="csf"), order=(2, 0, 1)),
        "wide tree": qs.from_coords([[2**40], [1]], [1j], format="csf"),
        "permutation": qs.convert_mapped(MATRIX, "csc")[1],
        "assembly": qs.from_coords_mapped(COORDS, VALUES, format="csf")[1],
        "notice": qs.FileNotice("line 1: skipped as a title"),
    }


if __name__ == "__main__":
    for protocol in (2, 5):
        path = Path(__file__).with_name(f"{sys.argv[1]}-protocol-{protocol}.pickle")
        path.write_bytes(pickle.dumps(objects(), protocol))

"""SciPy's side of benches/files.rs. Arguments: a scratch folder, a matrix and its transpose."""

import itertools
import sys
from pathlib import Path
from typing import Any

from peer import report
from scipy.io import mmread, mmwrite


def main() -> None:
    """Checks the transposition, and times each task."""
    folder, source, transposed = sys.argv[1:]
    paths = (Path(folder) / f"{number}.mtx" for number in itertools.count())

    def write(matrix: Any) -> None:
        # Stating the symmetry spares SciPy the search for one.
        mmwrite(next(paths), matrix, symmetry="general")

    matrix = mmread(source, spmatrix=False)
    assert (matrix.T != mmread(transposed, spmatrix=False)).nnz == 0

    report("read", lambda: mmread(source, spmatrix=False))
    report("write", lambda: write(matrix))
    # Like ours, the result is sorted by row.
    report("transpose", lambda: write(mmread(source, spmatrix=False).T.tocsr()))


if __name__ == "__main__":
    main()

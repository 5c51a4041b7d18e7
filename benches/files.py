"""SciPy's side of benches/files.rs. Arguments: a scratch folder, a matrix and our result.

A .mtx is transposed, and the CSR of an .npz becomes a CSC. With a fourth argument, the job is done
once, so that the peak memory of the process can be read.
"""

import itertools
import sys
import zipfile
from pathlib import Path
from typing import Any

from peer import report
from scipy.io import mmread, mmwrite
from scipy.sparse import load_npz, save_npz


def main() -> None:
    """Checks our result, and times each task."""
    folder, source, ours, *once = sys.argv[1:]
    suffix = Path(source).suffix
    paths = (Path(folder) / f"{number}{suffix}" for number in itertools.count())
    is_npz = suffix == ".npz"
    is_deflated = is_npz and zipfile.ZipFile(source).infolist()[0].compress_type > 0

    def read(path: str) -> Any:
        return load_npz(path) if is_npz else mmread(path, spmatrix=False)

    def write(matrix: Any) -> None:
        if is_npz:
            save_npz(next(paths), matrix, compressed=is_deflated)
        else:
            # Stating the symmetry spares SciPy the search for one.
            mmwrite(next(paths), matrix, symmetry="general")

    def convert(matrix: Any) -> Any:
        # Like ours, a transposed result is sorted by row.
        return matrix.tocsc() if is_npz else matrix.T.tocsr()

    if once:
        write(convert(read(source)))
        status = Path("/proc/self/status").read_text()
        print(f"peak\t{1024 * int(status.split('VmHWM:')[1].split()[0])}")
        return

    matrix = read(source)
    assert (convert(matrix) != read(ours)).nnz == 0
    report("read", lambda: read(source))
    if not is_deflated:
        report("write", lambda: write(matrix))
    report("convert", lambda: write(convert(read(source))))


if __name__ == "__main__":
    main()

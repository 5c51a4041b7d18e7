"""Times the conversion of a synthetic .h5ad from CSR to CSC, under a memory budget.

    python python/benches/on_disk.py FOLDER [--cells 170000] [--memory 256M] [--gzip]

The input is made in FOLDER unless it is there. The default has 340M entries and 2.7 GB, and the
job needs 10 GB. A plain copy of the file, and with --peer anndata's way in memory, run beside it.
Memory is what the call adds to the peak resident size, on Linux.
"""

import argparse
import shutil
import time
from collections.abc import Callable
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
from common import added_peak, cells_by_genes

import quesadilla_sparse as qs

GENES = 25_000
# The cells that are made at a time.
BATCH = 10_000


def make(path: Path, cells: int, compression: str | None) -> None:
    """Has anndata write the file, a batch of cells at a time."""
    names = [pd.DataFrame(index=np.arange(count).astype(str)) for count in (cells, GENES)]
    anndata.AnnData(obs=names[0], var=names[1]).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        for start in range(0, cells, BATCH):
            batch = cells_by_genes(min(BATCH, cells - start), GENES, seed=start)
            if start:
                anndata.io.sparse_dataset(file["X"]).append(batch)
            else:
                anndata.io.write_elem(file, "X", batch, dataset_kwargs={"compression": compression})


def in_memory(source: Path, target: Path, compression: str | None) -> None:
    data = anndata.read_h5ad(source)
    data.X = data.X.tocsc()
    data.write_h5ad(target, compression=compression)


def check(source: Path, target: Path) -> None:
    with h5py.File(source) as old, h5py.File(target) as new:
        expected = qs.tocsc(anndata.io.read_elem(old["X"]))
        for name in ("data", "indices", "indptr"):
            if not np.array_equal(new["X"][name], getattr(expected, name)):
                raise SystemExit(f"{name} differs from the result in memory")
    print("The result equals that in memory.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cells", type=int, default=170_000)
    parser.add_argument("--memory", default="256M")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--gzip", action="store_const", const="gzip")
    parser.add_argument("--peer", action="store_true")
    options = parser.parse_args()
    source = options.folder / f"{options.cells}-{options.gzip or 'plain'}.h5ad"
    target = options.folder / "result.h5ad"
    if not source.exists():
        make(source, options.cells, options.gzip)
    with h5py.File(source) as file:
        entries = len(file["X/data"])
    print(f"{entries / 1e6:.0f}M entries, {source.stat().st_size / 2**20:.0f} MiB")

    def report(name: str, call: Callable[[], object]) -> None:
        target.unlink(missing_ok=True)
        start = time.perf_counter()
        peak = added_peak(call)
        seconds = time.perf_counter() - start
        print(f"{name:12}{seconds:7.1f} s{entries / seconds / 1e6:8.1f}M/s{peak / 2**20:8.0f} MiB")

    def ours() -> None:
        qs.convert_h5ad(source, target, "csc", options.memory, threads=options.threads)

    if options.peer:
        report("anndata", lambda: in_memory(source, target, options.gzip))
    for _ in range(options.runs):
        report("copy", lambda: shutil.copyfile(source, target))
        report("quesadilla", ours)
    if options.runs:
        check(source, target)
        target.unlink()


if __name__ == "__main__":
    main()

"""Times the conversion, cutting and shuffling of a synthetic .h5ad, under a memory budget.

    python python/benches/on_disk.py FOLDER [--cells 50000] [--memory 128M] [--gzip] [--jobs csc]

The input is a CSR, which is made in FOLDER unless it is there. The default has 100M entries and
0.8 GB. A plain copy of the file, and with --peer anndata's way in memory, run beside each job.
Memory is what the call adds to the peak resident size, on Linux.
"""

import argparse
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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


class Job(NamedTuple):
    format: Any
    obs: Any = None
    var: Any = None


def jobs_for(cells: int) -> dict[str, Job]:
    rng = np.random.default_rng(0)
    order = rng.permutation(cells)
    return {
        "csc": Job("csc"),
        "cut": Job("csr", rng.random(cells) < 0.5, rng.random(GENES) < 0.5),
        "shuffle": Job("csr", order),
        "shuffle-csc": Job("csc", order),
    }


def in_memory(source: Path, job: Job) -> Any:
    data = anndata.read_h5ad(source)
    if job.obs is not None:
        data = data[job.obs, slice(None) if job.var is None else job.var].copy()
    data.X = data.X.asformat(job.format)
    return data


def check(source: Path, target: Path, job: Job) -> None:
    expected = in_memory(source, job).X
    with h5py.File(target) as new:
        for name in ("data", "indices", "indptr"):
            if not np.array_equal(new["X"][name], getattr(expected, name)):
                raise SystemExit(f"{name} differs from anndata's")
    print("The result equals anndata's.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cells", type=int, default=50_000)
    parser.add_argument("--memory", default="128M")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--jobs", nargs="+", choices=jobs_for(0), default=[*jobs_for(0)])
    parser.add_argument("--gzip", action="store_const", const="gzip")
    parser.add_argument("--peer", action="store_true", help="time anndata, and compare results")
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
        print(f"{name:12}{seconds:7.2f} s{entries / seconds / 1e6:8.1f}M/s{peak / 2**20:8.0f} MiB")

    def theirs(job: Job) -> None:
        in_memory(source, job).write_h5ad(target, compression=options.gzip)

    def ours(job: Job) -> None:
        limits = {"memory": options.memory, "threads": options.threads}
        qs.convert_h5ad(source, target, job.format, obs=job.obs, var=job.var, **limits)

    for name in options.jobs:
        job = jobs_for(options.cells)[name]
        if options.peer:
            report("anndata", partial(theirs, job))
        for _ in range(options.runs):
            report("copy", partial(shutil.copyfile, source, target))
            report(name, partial(ours, job))
        if options.peer and options.runs:
            check(source, target, job)
    target.unlink(missing_ok=True)


if __name__ == "__main__":
    main()

"""Prints the best seconds of PETSc's MatTranspose, under mpirun, on the CSR arrays in a folder."""

import sys
import time
from pathlib import Path

import numpy as np
from petsc4py import PETSc

RUNS = 3


def main() -> None:
    folder, world = Path(sys.argv[1]), PETSc.COMM_WORLD
    rows, columns = (int(len_) for len_ in np.fromfile(folder / "shape", np.uint64))
    start, end = (rows * part // world.size for part in (world.rank, world.rank + 1))
    pos = np.fromfile(folder / "pos", np.uint32)[start : end + 1].astype(PETSc.IntType)
    crd = np.memmap(folder / "crd", np.uint32, "r")[pos[0] : pos[-1]].astype(PETSc.IntType)
    values = np.random.default_rng(world.rank).random(len(crd))
    size = ((end - start, rows), (PETSc.DECIDE, columns))
    matrix = PETSc.Mat().createAIJ(size, csr=(pos - pos[0], crd, values), comm=world)

    best = float("inf")
    for _ in range(RUNS):
        world.barrier()
        began = time.perf_counter()
        transpose = matrix.transpose(PETSc.Mat())
        world.barrier()
        best = min(best, time.perf_counter() - began)
        assert transpose.getSize() == (columns, rows)
        assert np.isclose(transpose.norm(), matrix.norm())
        transpose.destroy()
    if world.rank == 0:
        print(best)


if __name__ == "__main__":
    main()

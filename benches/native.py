"""MKL and Eigen, through ctypes. Each turns a CSR matrix into the arrays of its transpose."""

import ctypes
import subprocess
import sys
from collections.abc import Callable
from ctypes import byref, c_int32, c_int64, c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass
class Transposed:
    """A result that a native library owns, until this is dropped."""

    arrays: Callable[[], list[NDArray[Any]]]
    free: Callable[[], object]

    def __del__(self) -> None:
        self.free()


def address(array: NDArray[Any]) -> c_void_p:
    """Where an array starts."""
    return c_void_p(array.ctypes.data)


def array_at(start: int | None, like: NDArray[Any], count: int) -> NDArray[Any]:
    """So many elements of native memory, with the type of another array."""
    return np.frombuffer(ctypes.string_at(start or 0, count * like.itemsize), like.dtype)


def mkl(a: Any) -> Callable[[], Transposed] | None:
    """`mkl_sparse_convert_csr` with the transpose operation, if PyPI's `mkl` is installed."""
    found = sorted(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))
    if not found:
        return None
    library, is_wide = ctypes.CDLL(str(found[0])), a.indices.itemsize == 8
    # MKL has no pattern, so it gets its narrowest values.
    values = a.data if a.dtype.kind == "f" else a.data.astype(np.float32)
    letter, integer = "s" if values.itemsize == 4 else "d", c_int64 if is_wide else c_int32

    def call(name: str, *arguments: object) -> None:
        status = getattr(library, f"mkl_sparse_{name}{'_64' * is_wide}")(*arguments)
        assert status == 0, f"{name} gave {status}"

    source, transpose = c_void_p(), 11
    parts = address(a.indptr), address(a.indptr[1:]), address(a.indices), address(values)
    call(f"{letter}_create_csr", byref(source), 0, *map(integer, a.shape), *parts)

    def convert() -> Transposed:
        result = c_void_p()
        call("convert_csr", source, transpose, byref(result))

        def arrays() -> list[NDArray[Any]]:
            outputs = c_int32(), integer(), integer(), *(c_void_p() for _ in range(4))
            call(f"{letter}_export_csr", result, *map(byref, outputs))
            starts, _, crd, data = (pointer.value for pointer in outputs[3:])
            pos = np.append(array_at(starts, a.indptr, a.shape[1]), a.nnz)
            return [pos, array_at(crd, a.indices, a.nnz), array_at(data, values, a.nnz)]

        return Transposed(arrays, lambda: call("destroy", result))

    return convert


def eigen(a: Any, folder: Path) -> Callable[[], Transposed] | None:
    """Assignment to the other storage order, if Debian's libeigen3-dev is installed."""
    headers, source = Path("/usr/include/eigen3"), Path(__file__).with_name("eigen.cpp")
    if not headers.is_dir():
        return None
    built = folder / "eigen.so"
    if not built.exists() or built.stat().st_mtime < source.stat().st_mtime:
        flags = ["-O3", "-march=native", "-DNDEBUG", "-shared", "-fPIC", f"-I{headers}"]
        subprocess.run(["c++", *flags, source, "-o", built], check=True)
    library, name = ctypes.CDLL(str(built)), f"{a.dtype}_{a.indices.dtype}"
    run, free = library[f"convert_{name}"], library[f"free_{name}"]
    run.restype, inputs = c_void_p, (a.indptr, a.indices, a.data)

    def convert() -> Transposed:
        starts = (c_void_p * 3)(*map(address, inputs))
        result = c_void_p(run(*map(c_int64, a.shape), starts))
        counts = a.shape[1] + 1, a.nnz, a.nnz
        return Transposed(lambda: list(map(array_at, starts, inputs, counts)), lambda: free(result))

    return convert

"""Generated tensors as untidy as SciPy allows, and the naive oracle."""

import subprocess
import sys
import textwrap
from typing import NamedTuple

import numpy as np
import pytest
import scipy
import scipy.sparse as sp
from hypothesis import assume
from hypothesis import strategies as st

from quesadilla_sparse import _quesadilla

# The least memory budget on two threads.
LEAST = _quesadilla.budget_bytes("0", 2)[1]
DTYPES = [np.dtype(char) for char in "?bBhHiIlLqQfdgFDG"]
SCIPY = tuple(map(int, scipy.__version__.split(".")[:2]))

needs_any_rank = pytest.mark.skipif(SCIPY < (1, 15), reason="this SciPy has no rank above 2")


class Entries(NamedTuple):
    """In any order, with duplicates and stored zeros."""

    shape: tuple
    coords: np.ndarray
    values: np.ndarray

    def merged(self, merge=np.add):
        """Sorted, with duplicates merged from left to right."""
        found = {}
        with np.errstate(all="ignore"):
            for key, value in zip(map(tuple, self.coords.T.tolist()), self.values, strict=True):
                found[key] = merge(found[key], value) if key in found else value
        keys = sorted(found)
        coords = np.array(keys, np.int64).reshape(len(keys), len(self.shape)).T
        return Entries(
            self.shape, coords, np.array([found[key] for key in keys], self.values.dtype)
        )

    def transposed(self, axes):
        return Entries(
            tuple(self.shape[axis] for axis in axes), self.coords[list(axes)], self.values
        )

    def dense(self):
        merged, dense = self.merged(), np.zeros(self.shape, self.values.dtype)
        dense[tuple(merged.coords)] = merged.values
        return dense


def random_values(rng, dtype, count, whole=False):
    """Unless they are `whole`, sums of floats depend on their order, and those of integers wrap."""
    if whole or dtype.kind == "b":
        return rng.integers(0, 4, count).astype(dtype)
    if dtype.kind in "iu":
        return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, count, dtype=dtype.type)
    parts = rng.normal(size=(2, count)) * 10.0 ** rng.integers(-3, 4, count)
    parts[:, rng.random(count) < 0.1] = 0
    return (parts[0] + 1j * parts[1] if dtype.kind == "c" else parts[0]).astype(dtype)


@st.composite
def entries(draw, ranks=(2,), dtypes=DTYPES, shape=None, whole=False):
    if shape is None:
        lengths = st.sampled_from([3, 7, 1, 2, 20, 0])
        shape = tuple(draw(lengths) for _ in range(draw(st.sampled_from(ranks))))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    count = draw(st.sampled_from([30, 5, 200, 1, 0])) if all(shape) else 0
    coords = np.array([rng.integers(0, max(length, 1), count) for length in shape])
    made = Entries(shape, coords, random_values(rng, draw(st.sampled_from(dtypes)), count, whole))
    return made.merged() if draw(st.booleans()) else made


@st.composite
def held(draw, array):
    """The same elements, held in one of the ways that NumPy has."""
    way = draw(st.sampled_from(["plain", "strided", "read-only", "reversed", "unaligned"]))
    if way == "strided":
        return np.repeat(array, 2)[::2]
    if way == "reversed":
        return array[::-1].copy()[::-1]
    if way == "unaligned":
        return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1)
    array = array.copy()
    array.flags.writeable = way == "plain"
    return array


@st.composite
def in_scipy(draw, made, formats=("coo", "csr", "csc")):
    """`made` in one of SciPy's classes, with duplicates in their order, and flags that may lie."""
    rank = len(made.shape)
    format = draw(st.sampled_from([f for f in formats if f in fitting_formats(rank)]))
    kind = draw(st.sampled_from(["array", "matrix"])) if rank == 2 else "array"
    a = getattr(sp, f"{format}_{kind}")(made.shape)
    widths = st.sampled_from([np.int32, np.int32, np.int64])
    coords, values = made.coords, made.values
    if format == "coo":
        a.coords = tuple(draw(held(column.astype(draw(widths)))) for column in coords)
    else:
        lanes = np.zeros_like(coords[0]) if rank == 1 else coords[int(format == "csc")]
        order, spare = np.argsort(lanes, kind="stable"), draw(st.sampled_from([0, 0, 3]))
        pos = np.searchsorted(lanes[order], np.arange(len(a.indptr)))
        crd = np.append(coords[0 if format == "csc" else -1][order], np.full(spare, -9))
        values = np.append(values[order], np.ones(spare, values.dtype))
        a.indptr, a.indices = (draw(held(array.astype(draw(widths)))) for array in (pos, crd))
    a.data = draw(held(values))
    a.has_canonical_format = draw(st.booleans())
    return a


def selections(length):
    indices = st.lists(st.integers(-length, length - 1), max_size=9) if length else st.just([])
    masks = st.lists(st.booleans(), min_size=length, max_size=length).map(
        lambda m: np.array(m, bool)
    )
    return indices | masks | st.slices(length)


def fitting_formats(rank):
    """SciPy's formats of this `rank`. If it has none, the case is rejected."""
    assume(rank <= 2 or SCIPY >= (1, 15))
    return {1: ["coo", "csr"] if SCIPY >= (1, 14) else ["coo"], 2: ["coo", "csr", "csc"]}.get(
        rank, ["coo"]
    )


def arrays_of(a):
    return [*a.coords, a.data] if a.format == "coo" else [a.indptr, a.indices, a.data]


def assert_holds(a, expected):
    """SciPy's `a` is the canonical form of the `expected` entries, stored zeros included."""
    axes = (1, 0) if a.format == "csc" else range(len(expected.shape))
    assert a.shape == expected.shape and a.has_canonical_format
    expected = expected.transposed(axes).merged()
    if a.format == "coo":
        coords = a.coords
    else:
        coords = [np.repeat(np.arange(len(a.indptr) - 1), np.diff(a.indptr)), a.indices][-a.ndim :]
    np.testing.assert_array_equal(coords, expected.coords)
    np.testing.assert_array_equal(a.data, expected.values, strict=True)


def assert_same(a, b):
    assert (type(a), a.shape) == (type(b), b.shape)
    for ours, theirs in zip(arrays_of(a), arrays_of(b), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def large(shape=(3000, 2000), count=200_000, seed=0):
    """Shuffled entries with duplicates, enough for several threads. The values are whole."""
    rng = np.random.default_rng(seed)
    coords = tuple(rng.integers(0, length, count, dtype=np.int32) for length in shape)
    return sp.coo_array((rng.integers(1, 99, count).astype(float), coords), shape=shape)


def python(script, *arguments, **options):
    """Starts a fresh interpreter on a `script`, which has `np`, `sp`, `qs` and `sys`."""
    top = "import sys, numpy as np, scipy.sparse as sp, quesadilla_sparse as qs\n"
    command = [sys.executable, "-c", top + textwrap.dedent(script), *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def output_of(script, *arguments, **options):
    """What such a script prints. It must succeed, and say nothing on standard error."""
    with python(script, *arguments, **options) as child:
        try:
            output, errors = child.communicate(timeout=600)
        finally:
            child.kill()
    assert (child.returncode, errors) == (0, "")
    return output.strip()

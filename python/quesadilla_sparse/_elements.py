"""Assembling the matrix of a finite-element mesh."""

import operator
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from . import _engine, _quesadilla, _threads
from ._libraries.scipy import to_scipy
from ._map import Map
from ._parts import INT32, INT32_MAX, INT64, INT64_MAX, Array, Parts, Target, index_arrays

MeshFormat: TypeAlias = Literal["csr", "csc", "coo", "bsr"]


class Elements(NamedTuple):
    """A mesh, whose arrays have been flattened."""

    connectivity: Array
    matrices: Array
    nodes: int
    per_element: int
    unknowns: int


def from_elements(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    format: MeshFormat = "csr",
    *,
    nodes: int | None = None,
    threads: int | None = None,
) -> Any:
    """SciPy's canonical array that is the sum of the `matrices` of some finite elements.

    `connectivity` has a row for each element, which lists its nodes. Unknown `u` of node `n` has
    the row and the column `n * unknowns + u`. An element's matrix has a row and a column for each
    unknown of its first node, then of its second, and so on. The sums are in element order.

    By default the last of the `nodes` is the highest that an element names. In "bsr", each pair of
    nodes has a block.
    """
    elements = _elements_of(connectivity, matrices, unknowns, format, nodes)
    count = _threads.count(threads)
    if not _quesadilla.can_sum(elements.matrices.dtype):
        return _assemble_mapped(elements, format, count)[0]
    parts = _assemble(elements, "csr" if format == "coo" else format, count)
    if format == "coo":
        parts = _engine.convert(parts, Target("coo"), count)
    return _to_scipy(parts, format, elements.unknowns)


def from_elements_mapped(
    connectivity: ArrayLike,
    matrices: ArrayLike,
    unknowns: int = 1,
    format: MeshFormat = "csr",
    *,
    nodes: int | None = None,
    threads: int | None = None,
) -> tuple[Any, Map]:
    """`from_elements`, and the `Map` that takes new `matrices` to the result's values."""
    elements = _elements_of(connectivity, matrices, unknowns, format, nodes)
    return _assemble_mapped(elements, format, _threads.count(threads))


def _elements_of(
    connectivity: ArrayLike, matrices: ArrayLike, unknowns: int, format: str, nodes: int | None
) -> Elements:
    if format not in ("csr", "csc", "coo", "bsr"):
        raise ValueError(f"the format must be one of 'csr', 'csc', 'coo', 'bsr', not {format!r}")
    unknowns = operator.index(unknowns)
    if unknowns < 1:
        raise ValueError(f"a node must have at least 1 unknown, not {unknowns}")

    (connectivity,) = index_arrays([connectivity])
    if connectivity.ndim != 2 or connectivity.shape[1] == 0:
        raise ValueError(
            f"the connectivity must have a row of nodes for each element, but has the shape "
            f"{connectivity.shape}"
        )
    count, per_element = connectivity.shape
    highest = int(connectivity.max(initial=-1))
    nodes = highest + 1 if nodes is None else operator.index(nodes)
    if not 0 <= nodes * unknowns <= INT64_MAX:
        raise ValueError(f"a mesh cannot have {nodes} nodes of {unknowns} unknowns")
    if highest >= nodes or connectivity.min(initial=0) < 0:
        element, place = np.argwhere((connectivity < 0) | (connectivity >= nodes))[0]
        node = connectivity[element, place]
        raise ValueError(f"element {element} names node {node}, but the mesh has {nodes} nodes")
    if nodes * unknowns > INT32_MAX:
        connectivity = connectivity.astype(INT64, copy=False)

    matrices = np.asarray(matrices)
    if matrices.dtype.kind not in "biufc":
        raise TypeError(f"the matrices must be numbers, not {matrices.dtype}")
    side = per_element * unknowns
    if matrices.shape != (count, side, side):
        raise ValueError(
            f"{count} elements of {per_element} nodes with unknowns={unknowns} need matrices of "
            f"the shape {(count, side, side)}, not {matrices.shape}"
        )
    return Elements(connectivity.reshape(-1), matrices.reshape(-1), nodes, per_element, unknowns)


def _assemble(elements: Elements, format: str, threads: int) -> Parts:
    """The matrix in "csr" or "csc". In "bsr", its pattern is a CSR over the nodes."""
    try:
        shape, indices, values = _quesadilla.assemble_elements(elements, format, threads)
    except _quesadilla.IndexWidthError:
        if elements.connectivity.dtype != INT32:
            raise
        wide = elements._replace(connectivity=elements.connectivity.astype(INT64))
        return _assemble(wide, format, threads)
    return Parts("csc" if format == "csc" else "csr", tuple(shape), indices, values)


def _assemble_mapped(elements: Elements, format: str, threads: int) -> tuple[Any, Map]:
    """Lists the coordinates of every value, and sorts them as any entries."""
    nodes = elements.connectivity.reshape(-1, elements.per_element)
    unknown = np.arange(elements.unknowns, dtype=nodes.dtype)
    # The values have the axes: element, row node, its unknown, column node, its unknown.
    row_node = nodes[:, :, None, None, None]
    row_unknown = unknown[:, None, None]
    column_node = nodes[:, None, None, :, None]
    shape: tuple[int, ...]
    if format == "bsr":
        # In this order, the entries are the values of one block after another.
        coords = [row_node, column_node, row_unknown, unknown]
        shape = (elements.nodes,) * 2 + (elements.unknowns,) * 2
    else:
        coords = [row_node * len(unknown) + row_unknown, column_node * len(unknown) + unknown]
        shape = (elements.nodes * elements.unknowns,) * 2
    columns = [column.reshape(-1) for column in np.broadcast_arrays(*coords)]
    entries = Parts("coo", shape, columns, elements.matrices)

    target = Target("coo" if format == "bsr" else format)
    parts, map = _engine.convert_mapped(entries, target, threads)
    if format == "bsr":
        corners = [column[:: elements.unknowns**2] for column in parts.indices[:2]]
        blocks = Parts("coo", shape[:2], corners, np.zeros(len(corners[0]), bool))
        parts = _engine.convert(blocks, Target("csr"), threads)
    parts = parts._replace(values=map.apply(elements.matrices, threads=threads))
    return _to_scipy(parts, format, elements.unknowns), map


def _to_scipy(parts: Parts, format: str, unknowns: int) -> Any:
    if format != "bsr":
        return to_scipy(parts, format)
    pos, crd = parts.indices
    blocks = parts.values.reshape(-1, unknowns, unknowns)
    side = parts.shape[0] * unknowns
    result = scipy.sparse.bsr_array((blocks, crd, pos), shape=(side, side))
    result.has_canonical_format = True
    return result

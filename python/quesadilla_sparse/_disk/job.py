"""What is to be made of some sources: their concatenation, then a selection, in some lanes."""

from collections.abc import Mapping

import numpy as np

from .._parts import Array
from .._select import Selection, selected_of
from .shares import Share, Span, ascends
from .source import Source


class Job:
    """Its axes are those of the sources. The result has a lane for each index of `lane_axis`."""

    def __init__(
        self,
        sources: list[Source],
        axis: int,
        select: Mapping[int, Selection] | None,
        lane_axis: int,
    ) -> None:
        whole = _concatenated(sources, axis)
        self._selected = selected_of(select, whole)
        # The axis along which there are several sources.
        self._stacked = axis if len(sources) > 1 else None
        self.lane_axis = lane_axis
        rows, columns = (len(self._selected.get(at, range(whole[at]))) for at in (0, 1))
        self.shape = (rows, columns)
        self.dtype = np.result_type(*(source.data.dtype for source in sources)).newbyteorder("=")
        self.shares = []
        corner = [0, 0]
        for source in sources:
            spans = [_span(self._selected.get(at), corner[at], source.shape[at]) for at in (0, 1)]
            self.shares.append(Share(source, spans, max(*whole, *self.shape)))
            corner[axis] += source.shape[axis]
        self.index = self.shares[0].index
        # The entries that are read, and a bound on those that are written.
        self.entries = sum(share.entries for share in self.shares)
        self.most_entries = sum(share.most_entries for share in self.shares)

    @property
    def lanes(self) -> int:
        return self.shape[self.lane_axis]

    @property
    def inner(self) -> int:
        """The length of a lane of the result."""
        return self.shape[1 - self.lane_axis]

    def is_turned(self, share: Share) -> bool:
        """Whether the lanes of a source run across those of the result."""
        return share.source.lane_axis != self.lane_axis

    @property
    def splits_lanes(self) -> bool:
        """Whether a lane of the result can have entries from several lanes of the sources."""
        return self._stacked == 1 - self.lane_axis or any(map(self.is_turned, self.shares))

    def keeps_order(self, axis: int) -> bool:
        return ascends(self._selected.get(axis))


def _concatenated(sources: list[Source], axis: int) -> tuple[int, int]:
    """The shape of the `sources`, end to end along an `axis`."""
    across = sources[0].shape[1 - axis]
    for number, source in enumerate(sources):
        if source.shape[1 - axis] != across:
            raise ValueError(
                f"the sources are joined along axis {axis}, so the other must have one length, but "
                f"source 0 has the shape {sources[0].shape} and source {number} has {source.shape}"
            )
    along = sum(source.shape[axis] for source in sources)
    return (across, along) if axis else (along, across)


def _span(selection: Array | None, start: int, length: int) -> Span:
    """What a `selection` takes of so many indices from `start` on."""
    if selection is None:
        return Span(length, None, start)
    is_taken = (selection >= start) & (selection < start + length)
    if is_taken.all():
        return Span(len(selection), selection - start if start else selection, 0)
    places = np.flatnonzero(is_taken)
    return Span(len(places), selection[places] - start, places)

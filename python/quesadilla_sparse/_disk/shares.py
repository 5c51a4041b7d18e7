"""What a result takes from each of its sources, read in blocks."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .. import _engine, _quesadilla
from .._parts import INT32, INT32_MAX, INT64, Array, Parts, Target
from .source import PART, Reader, Source

# The working arrays of a lane take about as much memory as so many entries.
LANE_WEIGHT = 2


class Block(NamedTuple):
    """Some entries: the lane `lanes[n]` has those from `pos[n]` up to `pos[n + 1]`."""

    lanes: Array
    pos: Array
    crd: Array
    values: Array


class Cut(NamedTuple):
    """A range of the lanes that a share reads, and a range of their entries."""

    first: int
    end: int
    start: int
    stop: int


class Span(NamedTuple):
    """What one axis of a result takes from a source."""

    length: int
    # The source's indices in the order of the result, or `None` for all of them.
    picks: Array | None
    # The result's index for each, ascending; or for the first, if the others follow it.
    places: Array | int

    def placed(self, numbers: Array) -> Array:
        """The result's indices for some of the picks, by their `numbers`."""
        if isinstance(self.places, int):
            return numbers + self.places if self.places else numbers
        return self.places.astype(numbers.dtype, copy=False)[numbers]


def ascends(indices: Array | None) -> bool:
    return indices is None or bool((indices[:-1] <= indices[1:]).all())


class Share:
    """The lanes that a result takes from one source. They are read in the order of the source."""

    def __init__(self, source: Source, spans: list[Span], longest_axis: int) -> None:
        self.source = source
        self.lanes = spans[source.lane_axis]
        self.inner = spans[1 - source.lane_axis]
        self.index = INT32 if longest_axis <= INT32_MAX else INT64
        # For each lane that is read, the number of its pick, and its index in the source.
        self._numbers: Array | None = None
        self._picks: Array | None = None
        # The pos array of the lanes that are read.
        self.pos = source.pos
        if self.lanes.picks is not None:
            self._numbers = np.argsort(self.lanes.picks, kind="stable")
            self._picks = self.lanes.picks[self._numbers]
            lengths = source.pos[self._picks + 1] - source.pos[self._picks]
            self.pos = np.concatenate(([0], np.cumsum(lengths)))
        self.entries = int(self.pos[-1])
        # The most entries of the result that one entry can become.
        self.growth = 1
        if self.inner.picks is not None:
            self.growth = int(np.unique(self.inner.picks, return_counts=True)[1].max(initial=1))

    @property
    def most_entries(self) -> int:
        """A bound on the entries that it gives to the result."""
        return min(self.entries * self.growth, self.lanes.length * self.inner.length)

    @property
    def least_size(self) -> int:
        """The size of the smallest block that can hold any one lane, before and after selection."""
        parts = (self.pos[at : at + PART + 1] for at in range(0, self.lanes.length, PART))
        longest = max((int(np.diff(part).max()) for part in parts), default=0)
        return max(longest, min(longest * self.growth, self.inner.length))

    def cuts_between_lanes(self, size: int) -> Iterator[Cut]:
        """Cuts of whole lanes, which have and give at most `size` entries each."""
        first = 0
        while self.pos[first] < self.entries:
            # Whatever repeats, no lane of the result has more entries than its length.
            full = first + size // max(1, self.inner.length)
            end = min(self._end(first, size), max(self._end(first, size // self.growth), full))
            end = max(first + 1, min(end, first + size // LANE_WEIGHT))
            if self.pos[first] < self.pos[end]:
                yield Cut(first, end, int(self.pos[first]), int(self.pos[end]))
            first = end

    def cuts_anywhere(self, size: int) -> Iterator[Cut]:
        """Cuts that have and give at most `size` entries each, and may split lanes."""
        step = max(1, size // self.growth)
        for start in range(0, self.entries, step):
            stop = min(start + step, self.entries)
            first, last = np.searchsorted(self.pos, (start, stop - 1), "right") - 1
            yield Cut(int(first), int(last) + 1, start, stop)

    def _end(self, first: int, entries: int) -> int:
        """The end of the lanes from the `first` on that have at most so many `entries`."""
        return int(np.searchsorted(self.pos, self.pos[first] + entries, "right")) - 1

    def read(
        self, cuts: Iterable[Cut], dtype: np.dtype[Any], size: int, threads: int
    ) -> Iterator[Block]:
        """A block for each cut. Its lanes are the result's, and its `crd` is still the source's."""
        indices = Reader(self.source.indices, size, threads, self.source.check_bounds)
        data = Reader(self.source.data, size, threads)
        for first, end, start, stop in cuts:
            pos = np.clip(self.pos[first : end + 1], start, stop)
            if self._picks is None or self._numbers is None:
                numbers, starts, stops = np.arange(first, end), pos[:1], pos[-1:]
            else:
                numbers = self._numbers[first:end]
                shifts = self.source.pos[self._picks[first:end]] - self.pos[first:end]
                starts, stops = _joined(pos[:-1] + shifts, pos[1:] + shifts)
            crd = np.empty(stop - start, self.index)
            values = np.empty(stop - start, dtype)
            indices.read(starts, stops, crd)
            data.read(starts, stops, values)
            lanes = self.lanes.placed(numbers).astype(self.index)
            yield Block(lanes, (pos - start).astype(self.index), crd, values)

    def sorted(self, block: Block, is_turned: bool, threads: int) -> Block:
        """A block of whole lanes as a canonical part of the result.

        If it `is_turned`, the lanes of the result run along the other axis.
        """
        lanes, selected = block.lanes, []
        if not ascends(lanes):
            order = np.argsort(lanes)
            lanes = lanes[order]
            selected.append((0, order))
        if self.inner.picks is not None:
            selected.append((1, self.inner.picks))
        target = Target("csc" if is_turned else "csr", selected=selected)
        may_stay = not (is_turned or selected)
        parts = Parts("csr", (len(lanes), self.source.inner), (block.pos, block.crd), block.values)
        is_wary = self.source.doubt_of_duplicates or block.values.dtype.kind in "iu"
        try:
            result = _engine.convert(
                parts, target, threads, "error" if is_wary else "sum", may_stay
            )
        except _quesadilla.DuplicateError:
            result = _engine.convert(self._summed(parts, block.lanes, threads), target, threads)
        pos, crd = result.indices
        if not is_turned:
            return Block(lanes, pos, self.inner.placed(crd), result.values)
        if lanes[-1] - lanes[0] < len(lanes):
            crd += lanes[0]
        else:
            crd = lanes[crd]
        return Block(self.inner.placed(np.arange(self.inner.length)), pos, crd, result.values)

    def coordinates(self, block: Block, threads: int) -> tuple[Array, Array, Array]:
        """The lane, the other coordinate and the value of each entry that any block gives.

        Duplicates stay apart, and in their order.
        """
        lanes, crd, values = np.repeat(block.lanes, np.diff(block.pos)), block.crd, block.values
        if self.inner.picks is not None:
            # With a row for each entry, none is a duplicate.
            rows = np.arange(len(crd), dtype=self.index)
            parts = Parts("coo", (len(crd), self.source.inner), (rows, crd), values)
            parts = _engine.convert(parts, Target("coo", selected=[(1, self.inner.picks)]), threads)
            lanes, crd, values = lanes[parts.indices[0]], parts.indices[1], parts.values
        return lanes, self.inner.placed(crd), values

    def _summed(self, parts: Parts, lanes: Array, threads: int) -> Parts:
        """`parts` with their duplicates summed, unless that would lose something."""
        if doubt := self.source.doubt_of_duplicates:
            raise ValueError(f"{self.source.name} has duplicates, and {doubt}")
        # A sum that has wrapped is off by a multiple of the type's range, far more than rounding.
        rough = parts._replace(values=parts.values.astype(float))
        errors = _engine.convert(rough, Target("csr"), threads).values
        del rough
        summed = _engine.convert(parts, Target("csr"), threads)
        errors -= summed.values
        at = int(np.argmax(np.abs(errors, out=errors)))
        if errors[at] > np.iinfo(summed.values.dtype).max / 2:
            pos, crd = summed.indices
            lane = self._lane_in_source(int(lanes[np.searchsorted(pos, at, "right") - 1]))
            coords = [lane, int(crd[at])][:: 1 if self.source.format == "csr" else -1]
            raise ValueError(
                f"{self.source.name}: the sum of the duplicate entries at {coords} does not fit "
                f"{summed.values.dtype}: store the values in a wider type"
            )
        return summed

    def _lane_in_source(self, place: int) -> int:
        number = int(np.searchsorted(self.lanes.placed(np.arange(self.lanes.length)), place))
        return number if self.lanes.picks is None else int(self.lanes.picks[number])


def _joined(starts: Array, stops: Array) -> tuple[Array, Array]:
    """The same ranges, with those that touch made one."""
    has_gap = starts[1:] != stops[:-1]
    return starts[np.append(True, has_gap)], stops[np.append(has_gap, True)]

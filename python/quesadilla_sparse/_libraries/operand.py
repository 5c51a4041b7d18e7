"""What the calls need to know of a caller's tensor."""

from abc import ABC, abstractmethod
from typing import Any

from .._parts import Parts


class Operand(ABC):
    """A caller's tensor: its arrays, and the way back to its library."""

    # Its arrays. They are borrowed where its format is one of the engine's layouts.
    parts: Parts
    # Its entries in the caller's order, if its library had to sort them to give the `parts`.
    unsorted: Parts | None = None
    # Its library's name for its format.
    format: str
    # Whether its library wants coordinates as the rows of one array.
    stacks = False
    # The policy for its duplicates.
    duplicates = "sum"
    # Whether the tensor would do as a result, if its arrays turn out to be canonical.
    may_stay = False

    def layout(self, format: str) -> str:
        """The layout in which the engine builds a result of this `format`."""
        return format if format in ("coo", "csr", "csc") else self.parts.layout

    @abstractmethod
    def like(self, parts: Parts, format: str) -> Any:
        """The canonical tensor of these `parts`, in a standard `format` or else in its own."""

    def note_axes(self, axes: tuple[int, ...] | None) -> None:  # noqa: B027
        """Tells it that the result will have these of its `axes`."""

    def npz_class(self, layout: str | None) -> str | None:
        """The class that an .npz of it in this `layout` should load as, unless SciPy's array."""
        return None

    def check_fill(self, purpose: str) -> None:  # noqa: B027
        """Refuses a tensor that is not 0 where it has no entry."""

    def plain(self, purpose: str) -> Parts:
        """Its parts, if they say all that there is to it."""
        self.check_fill(purpose)
        return self.parts

"""What a long call tells its caller beside the result: progress, and notices."""

import inspect
import sys
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ._parts import Progress

# The characters of a bar that is drawn without tqdm.
_WIDTH = 30


class FileNotice(UserWarning):
    """Something that was skipped, merged or assumed in a file, for a person to check."""

    __module__ = "quesadilla_sparse"


def notify(notice: str) -> None:
    """Warns with a `FileNotice`, which points at the line that called the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("quesadilla_", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(notice, FileNotice, stacklevel=level)


@contextmanager
def reporting(progress: Progress | bool | None) -> Iterator[Progress]:
    """The function that the argument `progress` stands for. `True` draws a bar for each phase."""
    if callable(progress):
        yield progress
    elif not progress:
        yield lambda phase, done, total: None
    elif progress is True:
        with closing(_bars()) as bars:
            yield bars.tell
    else:
        raise TypeError(f"progress must be True or a function, not {type(progress).__name__}")


def _bars() -> "_TqdmBars | _PlainBars":
    try:
        return _TqdmBars()
    except ImportError:
        return _PlainBars()


class _TqdmBars:
    """Phases may take turns, so each keeps its bar until the call ends."""

    def __init__(self) -> None:
        from tqdm.auto import tqdm  # type: ignore[import-untyped, unused-ignore]

        self._new_bar = tqdm
        self._bars: dict[str, tqdm] = {}

    def tell(self, phase: str, done: int, total: int | None) -> None:
        if phase not in self._bars:
            self._bars[phase] = self._new_bar(desc=phase, total=total, unit="", unit_scale=True)
        bar = self._bars[phase]
        bar.total = total
        bar.update(done - bar.n)
        if done == total:
            bar.refresh()

    def close(self) -> None:
        for bar in self._bars.values():
            bar.close()


class _PlainBars:
    """One line of standard error, which shows the latest phase."""

    def __init__(self) -> None:
        self._line = ""

    def tell(self, phase: str, done: int, total: int | None) -> None:
        if total is None:
            line = f"{phase}: {done:,}"
        else:
            share = min(1, done / total) if total else 1
            line = f"{phase}: {share:4.0%}|{'#' * int(share * _WIDTH):{_WIDTH}}|"
        if line != self._line:
            print(f"\r{line:{len(self._line)}}", end="", file=sys.stderr, flush=True)
            self._line = line

    def close(self) -> None:
        if self._line:
            print(file=sys.stderr)

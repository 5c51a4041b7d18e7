"""How many threads a call may use."""

import operator
import os

from . import _quesadilla

# More would only cost time and memory, on any machine.
_MOST = 1024


def _from_environment() -> int:
    for name in ("RAYON_NUM_THREADS", "OMP_NUM_THREADS"):
        # OpenMP takes a list, for nested regions.
        text = os.environ.get(name, "").split(",")[0].strip()
        if text.isdecimal() and int(text) > 0:
            return int(text)
    return _quesadilla.cores()


_default = _from_environment()


def count(threads: int | None) -> int:
    """The number that the argument `threads` stands for."""
    threads = _default if threads is None else operator.index(threads)
    if threads < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    return min(threads, _MOST)


def _register_with_threadpoolctl() -> None:
    try:
        from threadpoolctl import LibController, register
    except ImportError:
        return

    class Controller(LibController):  # type: ignore[misc]
        user_api = internal_api = "quesadilla"
        filename_prefixes = ("_quesadilla",)
        check_symbols = ("PyInit__quesadilla",)

        def get_num_threads(self) -> int:
            return _default

        def set_num_threads(self, num_threads: int) -> None:
            global _default
            _default = max(1, num_threads)

        def get_version(self) -> str:
            return _quesadilla.__version__

    register(Controller)


_register_with_threadpoolctl()

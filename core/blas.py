"""How many threads the linear algebra library may use, where threadpoolctl is there to tell it.

Its threads slow small products down, and fight with a run's own workers. So it gets one while any
run goes on, except for the few factorisations that are large.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_LARGE = 800


class _Limit:
    """Holds the library to one thread while more runs ask for that than have let go."""

    def __init__(self) -> None:
        self._lock, self._asking = threading.Lock(), 0
        self._held: Any = None

    @contextmanager
    def changed(self, by: int) -> Iterator[None]:
        self._count(by)
        try:
            yield
        finally:
            self._count(-by)

    def _count(self, by: int) -> None:
        with self._lock:
            self._asking += by
            if self._asking > 0 and self._held is None and _controller():
                self._held = _controller().limit(limits=1, user_api="blas")
            elif self._asking <= 0 and self._held is not None:
                self._held.restore_original_limits()
                self._held = None


_LIMIT = _Limit()


def one_thread() -> Any:
    """Return a context in which the library has one thread."""
    return _LIMIT.changed(1)


def threads_for(rows: int) -> Any:
    """Return a context that lifts the run's limit, if matrices of so many rows gain by that."""
    return _LIMIT.changed(-(rows > _LARGE))


@cache
def _controller() -> Any:
    try:
        import scipy.linalg  # noqa: F401  (it may bring a library of its own)
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController()
    except (ImportError, OSError, AttributeError):
        return None

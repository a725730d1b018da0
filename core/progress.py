"""Progress, messages and cancellation of a run."""

from __future__ import annotations

import logging

from .errors import Cancelled, warn


class Progress:
    """Follows a run. Subclass it and override `show`, `is_cancelled`, `info` or `warn`.

    As it stands it shows nothing, logs to the `plotscout` logger and issues Python warnings.
    """

    def show(self, fraction: float) -> None:
        """Display that `fraction` of the work, from 0 to 1, is done."""

    def is_cancelled(self) -> bool:
        """Say whether the run should stop."""
        return False

    def info(self, message: str) -> None:
        """Pass on a line for the log."""
        logging.getLogger("plotscout").info(message)

    def warn(self, message: str) -> None:
        """Pass on something that the user should know about the result."""
        warn(message)

    def check(self) -> None:
        """Raise `Cancelled` if the run should stop."""
        if self.is_cancelled():
            raise Cancelled("The run was cancelled. No output was written.")

    def update(self, fraction: float) -> None:
        """Show progress and stop if cancelled. Long loops call this at least once a second."""
        self.show(fraction)
        self.check()

    def part(self, start: float, end: float) -> Progress:
        """Return the progress of a step whose 0 to 1 covers `start` to `end` of this one."""
        return Part(self, start, end)


class Part(Progress):
    """A stretch of another progress, to which it passes everything on."""

    def __init__(self, whole: Progress, start: float = 0.0, end: float = 1.0) -> None:
        self._whole, self._start, self._end = whole, start, end

    def show(self, fraction: float) -> None:
        self._whole.show(self._start + (self._end - self._start) * fraction)

    def is_cancelled(self) -> bool:
        return self._whole.is_cancelled()

    def info(self, message: str) -> None:
        self._whole.info(message)

    def warn(self, message: str) -> None:
        self._whole.warn(message)


class Watch(Part):
    """Lets a task on a thread see that the run is cancelled. On a cluster it sees nothing."""

    def show(self, fraction: float) -> None:
        """Leave the display to the count of finished tasks."""

    def __reduce__(self) -> tuple[type[Progress], tuple[()]]:
        return Progress, ()


UNWATCHED = Progress()

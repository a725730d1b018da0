"""The decorator that turns a function of a `Run` into a function of the Python API."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import wraps
from os import PathLike
from typing import Any, Optional, Union

from ..errors import PlotScoutError
from ..parallel import open_workers
from ..progress import Progress
from .destinations import Destinations
from .result import Result
from .run import Run

# A parameter with this annotation names a file to write.
Output = Optional[Union[str, "PathLike[str]"]]


@dataclass(frozen=True)
class _Common:
    seed: int | None = None
    report: Output = None
    package: Output = None
    progress: Progress | None = None
    executor: Executor | None = None
    scheduler: str | None = None


def workflow(
    *groups: type, omit: Collection[str] = ()
) -> Callable[[Callable[..., None]], Callable[..., Result]]:
    """Publish `function(run, *one instance of each group, its own parameters)`.

    A group is a dataclass of parameters that several workflows share. The published function takes
    its own parameters, the fields of the groups, and those of `_Common`, less the names to `omit`.
    """

    def publish(function: Callable[..., None]) -> Callable[..., Result]:
        own = list(inspect.signature(function).parameters.values())[1 + len(groups) :]
        shared = {group: _parameters(group, omit) for group in (*groups, _Common)}
        signature = inspect.Signature(
            [*own, *(each for listed in shared.values() for each in listed)],
            return_annotation="Result",
        )

        @wraps(function)
        def published(*args: Any, **kwargs: Any) -> Result:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            given = bound.arguments
            *options, common = (
                group(**{each.name: given[each.name] for each in listed})
                for group, listed in shared.items()
            )
            values = {each.name: given[each.name] for each in own}
            return _execute(
                function.__name__, lambda run: function(run, *options, **values), bound, common
            )

        published.__signature__ = signature  # type: ignore[attr-defined]
        return published

    return publish


def _parameters(group: type, omit: Collection[str]) -> list[inspect.Parameter]:
    fields = inspect.signature(group).parameters.values()
    return [each.replace(kind=each.KEYWORD_ONLY) for each in fields if each.name not in omit]


def _execute(
    algorithm: str, work: Callable[[Run], None], bound: inspect.BoundArguments, common: _Common
) -> Result:
    declared = bound.signature.parameters
    given = {k: v for k, v in bound.arguments.items() if k not in ("progress", "executor")}
    outputs = {
        name: given.pop(name) for name in list(given) if declared[name].annotation == "Output"
    }
    given.pop("scheduler", None)
    destinations = Destinations(outputs, given.values())
    try:
        with open_workers(common.executor, common.scheduler) as workers:
            run = Run(algorithm, given, destinations, workers, common.progress or Progress())
            work(run)
            return run.finish()
    except OSError as error:
        raise PlotScoutError(
            f"A file could not be read or written: {error}. Check that the disk has space and that "
            "no other program holds the file."
        ) from error
    except MemoryError as error:
        raise PlotScoutError(
            "The computer ran out of memory. Close other programs, or use fewer predictors."
        ) from error
    finally:
        destinations.discard()

"""What the benchmarks share. Importing it makes the checkout importable as `plotscout`."""

from __future__ import annotations

import atexit
import importlib.util
import json
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent

_spec = importlib.util.spec_from_file_location(
    "plotscout", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["plotscout"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["plotscout"])


def data(name: str) -> Path:
    """Return a path among the public data sets. Without them the script ends, saying why."""
    folder = Path(os.environ.get("PLOTSCOUT_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        print(f"Skipped: the public data sets are not in {folder}; set PLOTSCOUT_DATA.")
        sys.exit(1 if os.environ.get("PLOTSCOUT_REQUIRE_DATA") else 0)
    return folder / name


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]], note: str = "") -> None:
    """Print a Markdown table. Floats get three significant digits; pass text for other forms."""
    lines = [list(header), *([_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"\n### {title}\n")
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |")
    print(f"\n{note}" if note else "", flush=True)


def target(value: float, *, at_least: float | None = None, at_most: float | None = None) -> str:
    """Return a table entry such as "≥ 30: met" for a measured `value`."""
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    bounds = [f"{sign} {x:g}" for sign, x in (("≥", at_least), ("≤", at_most)) if x is not None]
    return f"{', '.join(bounds)}: {'met' if met else 'MISSED'}"


def _text(value: Any) -> str:
    if isinstance(value, (float, np.floating)):
        return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
    return f"{value:,}" if isinstance(value, (int, np.integer)) else str(value)


@dataclass(frozen=True)
class Measured:
    """What a call returned and what it cost."""

    value: Any
    seconds: float  # on the clock
    cpu: float  # seconds, summed over threads
    peak_mb: float = float("nan")  # resident memory above what the process held before the call


def timed(function: Callable[..., Any], *args: Any, repeats: int = 1) -> Measured:
    """Time `function(*args)` in this process, and keep the fastest of `repeats` calls."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        value = function(*args)
        runs.append(Measured(value, time.perf_counter() - wall, time.process_time() - cpu))
    return min(runs, key=lambda run: run.seconds)


def isolated(
    function: Callable[..., Any], *args: Any, setup: Callable[[], Any] | None = None
) -> Measured:
    """Time `function(*args)` in a fresh process, and measure its peak memory.

    `setup`, such as `start_qgis`, runs there first and counts towards neither. Both must be
    module-level functions, and the script needs an `if __name__ == "__main__":` guard.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, function, args, setup).result()


def _measure(function: Callable[..., Any], args: tuple, setup: Callable | None) -> Measured:
    if setup:
        setup()
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak so far
    before = _peak_mb()
    run = timed(function, *args)
    return replace(run, peak_mb=_peak_mb() - before)


def _peak_mb(pid: int | str = "self") -> float:
    """Return the most memory that a process has held, or 0 once it has ended."""
    after = Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2]
    return int(after.split()[0]) / 1024 if after else 0.0


def peer(script: str, packages: Sequence[str], **arrays: np.ndarray) -> dict[str, Any]:
    """Run `benchmarks/peers/<script>`, first installing its `packages`.

    A Python script gets an environment of its own, from PyPI; an R script gets Debian's packages.
    Its one argument is a folder with each array as `<name>.csv`, without a header. It times its
    own work and prints a JSON object as its last line, which is returned with `peak_mb` added:
    the peak of the whole process.
    """
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        for name, array in arrays.items():
            np.savetxt(Path(folder, f"{name}.csv"), array, fmt="%.17g", delimiter=",")
        path = ROOT / "benchmarks" / "peers" / script
        interpreter = subprocess.check_output([ROOT / "tools" / "peer", path, *packages], text=True)
        process = subprocess.Popen([interpreter.strip(), path, folder], stdout=output)
        peak = 0.0
        while process.poll() is None:
            peak = max(peak, _peak_mb(process.pid))
            time.sleep(0.02)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return {**json.loads(output.readlines()[-1]), "peak_mb": peak}


@cache
def start_bare_qgis() -> Any:
    """Start QGIS and Processing with no display, in a scratch profile, without PlotScout."""
    profile = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, profile, ignore_errors=True)
    os.environ.update(
        QT_QPA_PLATFORM="offscreen", QGIS_CUSTOM_CONFIG_PATH=profile, XDG_RUNTIME_DIR=profile
    )
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(str(Path(application.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    Processing.initialize()
    return application  # the cache keeps it alive


@cache
def start_qgis() -> Any:
    """Start QGIS with the PlotScout provider, so that `run` finds its algorithms."""
    start_bare_qgis()
    plugin = sys.modules["plotscout"].classFactory(None)
    plugin.initProcessing()
    return plugin


def run(algorithm: str, **parameters: Any) -> dict[str, Any]:
    """Run a Processing algorithm by its id, such as "plotscout:lpm", and return its outputs."""
    start_qgis()
    import processing

    return processing.run(algorithm, parameters)

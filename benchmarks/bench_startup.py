"""What loading the plugin adds to the start of QGIS."""

import compileall
import importlib
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import harness

REPEATS = 5


def load(folder):
    """Load the plugin as QGIS does. Return the third-party packages that this brings in."""
    before = set(sys.modules)
    sys.path.insert(0, folder)
    plugin = importlib.import_module("installed").classFactory(None)
    plugin.initGui()
    added = {name.partition(".")[0] for name in sys.modules.keys() - before}
    return sorted(added - {*sys.stdlib_module_names, "installed"})


def main():
    with tempfile.TemporaryDirectory() as folder:
        build = [sys.executable, harness.ROOT / "tools" / "build_zip.py", folder]
        archive = subprocess.check_output(build, text=True, stderr=subprocess.DEVNULL).strip()
        shutil.unpack_archive(archive, folder)
        installed = Path(folder, "plotscout").rename(Path(folder, "installed"))
        first = harness.isolated(load, folder, setup=harness.start_bare_qgis)
        compileall.compile_dir(installed, quiet=1)
        runs = [
            harness.isolated(load, folder, setup=harness.start_bare_qgis) for _ in range(REPEATS)
        ]
    later = sorted(runs, key=lambda run: run.seconds)[REPEATS // 2]
    harness.table(
        "Loading the plugin into a running QGIS",
        ["Start", "Seconds", "Target", "Peak MB", "Packages imported"],
        [
            [
                name,
                run.seconds,
                harness.target(run.seconds, at_most=0.1),
                run.peak_mb,
                ", ".join(run.value) or "none",
            ]
            for name, run in [
                ("First after installing", first),
                (f"Later, median of {REPEATS}", later),
            ]
        ],
    )


if __name__ == "__main__":
    main()

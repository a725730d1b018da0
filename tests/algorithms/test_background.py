"""Runs as background tasks, as from the dialog, where pyproj and pybind11 can crash QGIS."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from scene import ALL

# Its own process, so that a crash fails only this test and nothing else has loaded pyproj.
SCRIPT = """
import json, os, sys, conftest
from headless import Log, Qgis
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask
from qgis.PyQt.QtCore import QEventLoop, QThreadPool

qgis = Qgis()
for pool in QThreadPool.globalInstance(), *QgsApplication.taskManager().findChildren(QThreadPool):
    pool.setMaxThreadCount(1)  # the crashes come when a thread is used again
for name, parameters in 2 * list(json.load(sys.stdin).items()):
    algorithm = qgis.registry.algorithmById("plotscout:" + name)
    context, log = qgis.context(), Log()
    for each in algorithm.destinationParameterDefinitions():
        if each.name() != "IMAGE":  # slow to draw, and a raster like the others
            parameters[each.name()] = "TEMPORARY_OUTPUT"
    task, loop = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log), QEventLoop()
    task.executed.connect(lambda ok, _: print(name, ok or log.textLog(), flush=True))
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
print("geopandas" in sys.modules, flush=True)
os._exit(0)
"""


@pytest.mark.parametrize(
    "names", [ALL, ["demoforest", "lidarfeatures"]], ids=["all", "no chart first"]
)
def test_algorithms_run_twice_in_the_background(scene, names):
    cases = json.dumps({name: scene.parameters(name) for name in names})
    ended = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input=cases,
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[1],
        timeout=900,
    )
    assert ended.stdout.splitlines() == [*(f"{name} True" for name in 2 * names), "False"], (
        ended.stderr
    )
    assert ended.returncode == 0

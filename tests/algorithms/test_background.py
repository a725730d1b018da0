"""Every algorithm twice as a background task, as the dialog runs it. pyproj would crash there."""

import json
import subprocess
import sys
from pathlib import Path

from scene import ALL

# Its own process, so that a crash fails only this test and nothing else has loaded pyproj.
SCRIPT = """
import json, os, sys, conftest
from headless import Log, Qgis
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask
from qgis.PyQt.QtCore import QEventLoop

qgis = Qgis()
for name, parameters in 2 * list(json.load(sys.stdin).items()):
    algorithm = qgis.registry.algorithmById("plotscout:" + name)
    context, log = qgis.context(), Log()
    for each in algorithm.destinationParameterDefinitions():
        parameters[each.name()] = "TEMPORARY_OUTPUT"
    task, loop = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log), QEventLoop()
    task.executed.connect(lambda ok, _: print(name, ok or log.textLog(), flush=True))
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
print("geopandas" in sys.modules, flush=True)
os._exit(0)
"""


def test_every_algorithm_runs_twice_in_the_background(scene):
    cases = json.dumps({name: scene.parameters(name) for name in ALL})
    ended = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        input=cases,
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[1],
        timeout=900,
    )
    assert ended.stdout.splitlines() == [*(f"{name} True" for name in 2 * ALL), "False"], (
        ended.stderr
    )
    assert ended.returncode == 0

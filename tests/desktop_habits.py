"""What people do to QGIS during and after a run. test_desktop.py has desktop QGIS do it."""

import gc
import json
import threading
import traceback
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import desktop
import pytest
import qgis.utils
from desktop import Dialog, layer, layer_names, pause, wait
from qgis import core
from qgis.PyQt.QtCore import QModelIndex, QThreadPool, QTimer, QVariant
from qgis.PyQt.QtWidgets import QApplication, QDialogButtonBox

PROJECT = core.QgsProject.instance()
tasks = core.QgsApplication.taskManager  # not kept, as that would hide objects from the collector
SAMPLE = "Random sample"


def load(data):
    """Start afresh with Bartlett's rasters, boundary and plots."""
    PROJECT.clear()
    PROJECT.addMapLayer(core.QgsRasterLayer(f"{data}/bartlett/predictors.tif", "predictors"))
    for name in "boundary", "plots":
        PROJECT.addMapLayer(core.QgsVectorLayer(f"{data}/bartlett/{name}.gpkg", name))
    pause()


@contextmanager
def held(runs=1):
    """Stop runs before they read their inputs. The function given waits until they are there."""
    reader = import_module("plotscout.algorithms.shared.reader").Reader
    read, arrived, go_on = reader.read, [], threading.Event()

    def slow(self, progress):
        arrived.append(True)
        while not go_on.wait(0.02):
            progress.check()
        return read(self, progress)

    reader.read = slow
    try:
        yield lambda: wait(lambda: len(arrived) == runs)
    finally:
        reader.read = read
        go_on.set()


def start(title, values):
    dialog = Dialog(title)
    dialog.fill(values)
    dialog.window.runButton().click()
    return dialog


def run(title, values):
    dialog = Dialog(title)
    dialog.fill(values)
    results = dialog.run()
    dialog.close()
    return results


def settle():
    wait(lambda: not tasks().count())
    pause()


def windows():
    return [w for w in QApplication.topLevelWidgets() if w.isVisible() and hasattr(w, "runButton")]


def double_click_in_toolbox(name):
    """Open a dialog as the toolbox does, which keeps no hold on it once it is closed."""
    toolbox = qgis.utils.plugins["processing"].toolbox
    toolbox.show()
    tree = toolbox.algorithmTree

    def entries(parent):
        for row in range(tree.model().rowCount(parent)):
            yield (index := tree.model().index(row, 0, parent))
            yield from entries(index)

    index = next(
        each
        for each in entries(QModelIndex())
        if (found := tree.algorithmForIndex(each)) and found.id() == f"plotscout:{name}"
    )
    tree.setCurrentIndex(index)
    tree.doubleClicked.emit(index)


def close_during(name, parameters):
    with held() as arrival:

        def run_and_close():
            (window,) = windows()
            window.setParameters(parameters)
            window.runButton().click()
            if window.cancelButton().isEnabled():
                arrival()
            window.buttonBox().button(QDialogButtonBox.StandardButton.Close).click()

        QTimer.singleShot(300, run_and_close)
        double_click_in_toolbox(name)
        for _ in range(2):
            gc.collect()
            pause(0.6)
        assert tasks().countActiveTasks() and not windows()
    settle()
    gc.collect()


def idle():
    """End the worker threads, as Qt does after half a minute with no work."""
    for pool in QThreadPool.globalInstance(), *tasks().findChildren(QThreadPool):
        pool.waitForDone()


def measure(sites, *, save=True):
    sites.startEditing()
    sites.addAttribute(core.QgsField("volume", QVariant.Double))
    for site in sites.getFeatures():
        sites.changeAttributeValue(site.id(), sites.fields().indexOf("volume"), site["x"] % 97)
    assert not save or sites.commitChanges()


def measurements(source):
    sites = core.QgsVectorLayer(source, "again")
    return [(site.geometry().asPoint().x() % 97, site["volume"]) for site in sites.getFeatures()]


def check_coordinate_systems_outlast_the_worker_threads(data):
    PROJECT.clear()
    run("Create a demo forest", {"Random seed": "1", "Roads": "roads.shp"})
    for target in "sites.geojson", desktop.TEMPORARY:
        run(SAMPLE, {"Predictor rasters": f"{data}/sgsr/mraster_small.tif", "Sites": target})
    run("Plan a first campaign", {"Predictor rasters": f"{data}/bartlett/predictors.tif"})
    idle()
    layers = [each for each in PROJECT.mapLayers().values() if each.name() != "sites"]
    lost = [each.name() for each in layers if not each.crs().toWkt()]
    assert len(layers) == 7 and not lost, (layer_names(), lost)
    assert PROJECT.crs().toWkt()
    results = run(
        "Estimate mean and total",
        {
            "Measured plots": "Field plots",
            "Measured variable": "volume",
            "Study area": "Study area",
        },
    )
    assert results["TOTAL"] > 0


def check_a_run_outlives_its_closed_dialog(data):
    close_during("lpm", {"AREA": layer("boundary").id()})
    assert layer("Sites").featureCount() == 50 and layer("Sites").labelsEnabled()


def check_cancel_loads_and_writes_nothing(data):
    with held() as arrival:
        dialog = start(SAMPLE, {"Study area": "boundary", "Sites": "cancelled.gpkg"})
        arrival()
        dialog.window.cancelButton().click()
        settle()
    assert len(layer_names()) == 3 and not list(Path().glob("*cancelled*"))
    assert dialog.run()["SITE_COUNT"] == 50
    dialog.close()


def check_two_runs_at_once_share_a_new_package(data):
    package = {"GeoPackage with all results": "both.gpkg"}
    with held(2) as arrival:
        dialogs = [
            start(SAMPLE, {"Study area": "boundary", **package}),
            start(
                "Summarise points in cells",
                {"Points": "plots", "Cell size (layer units)": "500", **package},
            ),
        ]
        arrival()
    settle()
    for dialog in dialogs:
        dialog.close()
    assert "both.gpkg" in layer("Sites").source() and layer("Cells").featureCount()
    assert core.QgsVectorLayer("both.gpkg|layername=run").featureCount() == 2


def check_inputs_may_be_removed_during_a_run(data):
    everything = core.QgsFeatureRequest()
    PROJECT.addMapLayer(layer("plots").materialize(everything)).setName("scratch")
    values = {
        "Predictor rasters": "predictors",
        "Study area": "boundary",
        "Existing plots": "scratch",
    }
    with held() as arrival:
        dialog = start(SAMPLE, values)
        arrival()
        PROJECT.removeAllMapLayers()
        pause()
        gc.collect()
    settle()
    assert "on an existing plot's pixel" in desktop.log(dialog.window)
    assert layer_names() == ["Sites"]
    dialog.close()


def check_edits_begun_during_a_run_stay_on_their_own_sites(data):
    values = {"Study area": "boundary", "Sites": "edited.gpkg"}
    run(SAMPLE, values)
    sites = layer("edited")
    with held() as arrival:
        dialog = start(SAMPLE, values)
        arrival()
        measure(sites, save=False)
    settle()
    dialog.close()
    assert sites.commitChanges()
    found = measurements("edited.gpkg|layername=sites")
    assert len(found) == 50 and all(x == volume for x, volume in found)
    assert len(layer_names()) == 5


def check_the_history_repeats_every_choice(data):
    import processing

    dialog = Dialog("Compare designs")
    dialog.fill(
        {
            "Designs to compare": "Well spread, For the spatial pattern",
            "Model": "Gaussian process (kriging)",
            "Predictor rasters": "predictors",
        }
    )
    algorithm, context = dialog.window.algorithm(), core.QgsProcessingContext()
    context.setProject(PROJECT)
    command = algorithm.asPythonCommand(dialog.window.createProcessingParameters(), context)
    dialog.close()
    again = eval(command.replace("processing.run(", "processing.createAlgorithmDialog("))
    repeated = again.createProcessingParameters()
    again.close()
    assert processing and (repeated["DESIGNS"], repeated["MODEL"]) == (["lpm", "fisher"], "gp")


def check_the_main_job_twice_keeps_the_measurements(data):
    package = {"GeoPackage with all results": "job.gpkg"}
    study = {"Predictor rasters": "predictors", **package}
    cells = {"Points": "plots", "Measured variable": "ba02_m2_ha", "Cell size (layer units)": "700"}

    def job():
        run("Well-spread sample (local pivotal method)", {"Study area": "boundary", **study})
        run("Summarise points in cells", {**cells, **package})
        run("Map from cells", {"Cells": "Cells", **study})

    job()
    measure(layer("Sites"))
    before = measurements("job.gpkg|layername=sites")
    job()
    assert len(before) == 50 and measurements("job.gpkg|layername=sites") == before
    sources = sorted(each.source().rpartition("=")[2] for each in PROJECT.mapLayersByName("Sites"))
    assert sources == ["sites", "sites_2"] and layer("Cells").featureCount()
    assert core.QgsRasterLayer("GPKG:job.gpkg:mean").isValid()


def check_the_plugin_reloads_during_a_run(data):
    idle_dialog = Dialog("Map from plots")
    with held() as arrival:
        dialog = start(SAMPLE, {"Study area": "boundary"})
        arrival()
        qgis.utils.reloadPlugin("plotscout")
    settle()
    assert not windows() and len(layer_names()) == 3
    del dialog, idle_dialog
    gc.collect()
    assert run(SAMPLE, {"Study area": "boundary"})["SITE_COUNT"] == 50


def main(outcome, data, only=""):
    """Run every check, write each one's error or null to a JSON file, and quit during a run."""
    errors = {}
    for name, function in list(globals().items()):
        if name.startswith("check_") and only in name:
            print(name, flush=True)  # the last line names a check that crashes
            try:
                load(data)
                errors[name] = function(data)
            except (Exception, pytest.fail.Exception):
                errors[name] = traceback.format_exc()
    Path(outcome).write_text(json.dumps(errors), "utf-8")
    load(data)
    with held() as arrival:
        dialog = start(SAMPLE, {"Study area": "boundary"})
        arrival()
        PROJECT.setDirty(False)
        desktop.quit_qgis()
        assert dialog

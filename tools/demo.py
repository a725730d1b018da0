"""Run the main job as a user would, through qgis_process, and draw a map: demo.py FOLDER

The plugin is unpacked from its zip into a scratch profile, so your own QGIS is left alone.
"""

from __future__ import annotations

import json
import os
import shlex
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from build_zip import build


def install(scratch: Path) -> None:
    shutil.unpack_archive(build(scratch), scratch / "plugins")
    os.environ.update(
        QT_QPA_PLATFORM="offscreen",
        QGIS_CUSTOM_CONFIG_PATH=str(scratch / "profile"),
        QGIS_PLUGINPATH=str(scratch / "plugins"),
        XDG_RUNTIME_DIR=str(scratch),
        # QGIS takes its packages from the first python3 on the path.
        PATH=os.pathsep.join(["/usr/bin", os.environ["PATH"]]),
    )
    qgis_process("plugins", "enable", "plotscout")


def qgis_process(*arguments: str) -> str:
    program = shutil.which("qgis_process.bin") or "qgis_process"  # Debian 12's wrapper is broken
    done = subprocess.run([program, *arguments], capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def run(algorithm: str, **parameters: object) -> dict:
    values = [f"{name}={value}" for name, value in parameters.items()]
    print(f"qgis_process run plotscout:{algorithm} --", shlex.join(values), flush=True)
    return json.loads(qgis_process("run", f"plotscout:{algorithm}", "--json", "--", *values))


def main_job() -> None:
    area, plots, roads, points = (
        f"forest.gpkg|layername={name}" for name in ("area", "plots", "roads", "points")
    )
    run("demoforest", SEED=1, OUTPUT="predictors.tif", PACKAGE="forest.gpkg")
    run(
        "lpm",
        RASTERS="predictors.tif",
        AREA=area,
        PLOTS=plots,
        COUNT=30,
        RESERVES=5,
        MIN_DISTANCE=100,
        ROADS=roads,
        MAX_ROAD_DISTANCE=600,
        SEED=1,
        OUTPUT="results.gpkg",
        PACKAGE="results.gpkg",
        REPORT="sites.html",
    )
    run(
        "aggregate",
        INPUT=points,
        FIELD="volume",
        CELL_SIZE=120,
        OUTPUT="results.gpkg",
        PACKAGE="results.gpkg",
    )
    run(
        "fitcells",
        CELLS="results.gpkg|layername=cells",
        RASTERS="predictors.tif",
        AREA=area,
        MEAN="volume.tif",
        PACKAGE="results.gpkg",
        REPORT="surface.html",
    )


def styled(package: str, table: str, title: str):
    """Open a table with its stored style, which QGIS 3.22 does not itself load for a raster."""
    from qgis.core import QgsRasterLayer, QgsVectorLayer
    from qgis.PyQt.QtXml import QDomDocument

    layer = QgsVectorLayer(f"{package}|layername={table}", title)
    if not layer.isValid():
        layer = QgsRasterLayer(f"GPKG:{package}:{table}", title)
    with closing(sqlite3.connect(package)) as database:
        query = "SELECT styleQML FROM layer_styles WHERE f_table_name = ?"
        style = QDomDocument()
        style.setContent(database.execute(query, [table]).fetchone()[0])
    layer.importNamedStyle(style)
    return layer


def draw_map(path: str) -> None:
    from qgis import core
    from qgis.PyQt.QtCore import QRectF

    project = core.QgsProject()
    layers = [
        styled("results.gpkg", "sites", "New sites"),
        styled("forest.gpkg", "plots", "Existing plots"),
        styled("forest.gpkg", "roads", "Roads"),
        styled("forest.gpkg", "area", "Study area"),
        styled("results.gpkg", "mean", "Volume (m³/ha)"),
    ]
    project.addMapLayers(layers)
    project.setCrs(layers[0].crs())
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(core.QgsLayoutSize(250, 160))
    view, legend = core.QgsLayoutItemMap(layout), core.QgsLayoutItemLegend(layout)
    view.attemptSetSceneRect(QRectF(0, 0, 200, 160))
    view.setCrs(layers[0].crs())
    view.setLayers(layers)
    view.zoomToExtent(layers[3].extent().buffered(100))
    legend.attemptMove(core.QgsLayoutPoint(204, 8))
    for item in view, legend:
        layout.addLayoutItem(item)
    if not core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=130).save(path):
        sys.exit(f"{path} could not be written.")


def main(folder: Path) -> None:
    from qgis.core import QgsApplication

    folder.mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    for earlier in "forest.gpkg", "results.gpkg":
        Path(earlier).unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        install(Path(scratch))
        main_job()
        application = QgsApplication([], False)
        application.initQgis()
        draw_map("map.png")
        application.exitQgis()
    print(f"\nGeoPackage: {folder / 'results.gpkg'}\nMap:        {folder / 'map.png'}")
    print(f"Reports:    {folder / 'sites.html'}\n            {folder / 'surface.html'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())

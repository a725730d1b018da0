"""`aggregate` against QGIS' Create grid followed by Join attributes by location (summary).

Both give the count, mean, spread and median of canopy height in cells, from the same GeoPackage,
which has a spatial index, into a temporary layer.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

import harness

CELL_SIZES = (50, 200)
# The join's summaries: count, mean, median and standard deviation.
SUMMARIES = [0, 6, 7, 8]


def convert(path):
    table = harness.data("bonanza-creek/points.csv").as_uri()
    source = f"delimitedtext://{table}?xField=x&yField=y&crs=EPSG:3338"
    harness.run("native:savefeatures", INPUT=source, OUTPUT=path)


def ours(path, size):
    cells = harness.run(
        "plotscout:aggregate", INPUT=path, FIELD="FCH", CELL_SIZE=size, OUTPUT="TEMPORARY_OUTPUT"
    )
    return cells["CELL_COUNT"]


def native(path, size):
    from qgis.core import QgsVectorLayer

    points = QgsVectorLayer(path)
    west, south, east, north = points.extent().toRectF().getCoords()
    extent = west // size * size, east + size, south, (north // size + 1) * size
    grid = harness.run(
        "native:creategrid",
        TYPE=2,
        EXTENT=",".join(map(str, extent)),
        HSPACING=size,
        VSPACING=size,
        CRS=points.crs(),
        OUTPUT="TEMPORARY_OUTPUT",
    )
    joined = harness.run(
        "qgis:joinbylocationsummary",
        INPUT=grid["OUTPUT"],
        JOIN=points,
        PREDICATE=[0],
        JOIN_FIELDS=["FCH"],
        SUMMARIES=SUMMARIES,
        DISCARD_NONMATCHING=True,
        OUTPUT="TEMPORARY_OUTPUT",
    )
    return joined["OUTPUT"].featureCount()


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "points.gpkg"))
        harness.isolated(convert, path)
        for size in CELL_SIZES:
            own, peer = (
                harness.isolated(job, path, size, setup=harness.start_qgis)
                for job in (ours, native)
            )
            ratio = peer.cpu / own.cpu
            figures = own.cpu, peer.cpu, ratio, harness.target(ratio, at_least=5)
            rows.append([size, own.value, peer.value, *figures, own.peak_mb, peer.peak_mb])
    header = ["Cell (m)", "Cells", "QGIS' cells", "CPU s", "QGIS' CPU s", "Times faster", "Target"]
    harness.table(
        "aggregate on the 188,717 points of bonanza-creek",
        [*header, "Peak MB", "QGIS' peak MB"],
        rows,
        note="Each runs once in a fresh QGIS, so our time includes importing numpy and scipy. "
        "QGIS counts a point on an edge in both cells.",
    )


if __name__ == "__main__":
    main()

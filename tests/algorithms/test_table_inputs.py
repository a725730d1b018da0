"""Tables as QGIS loads them, and the slips that field data hold."""

from pathlib import Path

import numpy as np
import pytest
from geodata import points, save, shapes
from qgis.core import QgsVectorLayer
from scene import WITH_FIELD, WITH_PLOTS
from shapely.geometry import Point
from workbooks import write_workbook


def text_layer(scene, path, last):
    rows = np.column_stack([scene.xy, scene.volume]).tolist()
    path.write_text("x east;y;volume\n" + "".join("{};{};{}\n".format(*row) for row in rows) + last)
    uri = f"{path.as_uri()}?delimiter=;&xField=x%20east&yField=y&crs=EPSG:3067"
    return QgsVectorLayer(uri, "plots", "delimitedtext")


@pytest.mark.parametrize("x", ["400 100", "400,100.5", "lost", "Total"])
def test_coordinates_that_qgis_cannot_read(x, scene, refused, tmp_path):
    layer = text_layer(scene, tmp_path / "mes forêts #1.csv", f"{x};6999900;5\n")
    refused("aggregate", rf"'{x} / 6999900' \(row 50\).*thousands", INPUT=layer)


def test_rows_that_lack_a_coordinate(scene, qgis, same_as_clean, tmp_path):
    layer = text_layer(scene, tmp_path / "a.csv", ";6999900;5\n\nNA;NA;7")
    same_as_clean("aggregate", INPUT=layer)
    assert qgis.log.warnings == ["2 rows of 'plots' lack a coordinate and are left out: 50, 52."]


def test_a_filter_and_a_blank_line_raise_no_alarm(scene, run_changed, tmp_path):
    layer = text_layer(scene, tmp_path / "a.csv", "\n\n")
    assert layer.setSubsetString("volume > 200")
    assert run_changed("aggregate", INPUT=layer)[1] == ""


def test_a_row_of_totals_in_any_layer_and_place(scene, refused, tmp_path):
    layer = text_layer(scene, tmp_path / "a.csv", "{};{};1\n".format(*scene.xy.sum(axis=0)))
    refused("aggregate", "Row 50 of 'plots' is the sum", INPUT=layer)
    first = points(np.vstack([scene.xy.sum(axis=0), scene.xy]), volume=np.r_[1, scene.volume])
    refused("estimate", "Row 1 of 'b' is the sum", PLOTS=save(first, tmp_path / "b.gpkg"))


def test_a_cut_dbf(scene, refused, tmp_path):
    path = save(scene.plot_frame(), tmp_path / "plots.shp")
    table = Path(path).with_suffix(".dbf")
    table.write_bytes(table.read_bytes()[:-200])
    refused("estimate", r"plots.dbf holds only \d+ of its 48 rows", PLOTS=path)


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_workbook(suffix, scene, same_as_clean, refused, tmp_path):
    def sheet(x, y, xy):
        rows = [[x, y, "volume"], *np.column_stack([xy, scene.volume]).tolist()]
        return QgsVectorLayer(str(write_workbook(tmp_path / f"{x}.{suffix}", a=rows)), "plots")

    degrees = scene.plot_frame().to_crs(4326).geometry
    same_as_clean("srs", PLOTS=sheet("Lon", "Lat", np.c_[degrees.x, degrees.y]))
    for names in "xy", "EN":
        refused("srs", "'plots' .* Create points layer from table", PLOTS=sheet(*names, scene.xy))


@pytest.mark.parametrize("name", [*WITH_FIELD, "assess", "aggregate"])
def test_a_code_for_a_missing_value(name, scene, qgis, tmp_path):
    plots = save(scene.plot_frame(volume=np.r_[-1, -1, scene.volume[2:]]), tmp_path / "a.gpkg")
    qgis.run(name, **{**scene.parameters(name, PLOTS=plots, INPUT=plots), "FIELD": "volume"})
    assert " ".join(qgis.log.warnings).count("'volume' holds -1,") == 1


@pytest.mark.parametrize("name", [*WITH_PLOTS, "aggregate"])
def test_a_plot_far_off_and_one_at_the_origin(name, scene, run_changed, tmp_path):
    xy = np.vstack([scene.xy, scene.xy[0] - [0, 300e3], [0, 0]])
    plots = save(points(xy, volume=np.r_[scene.volume, 200, 210]), tmp_path / "a.gpkg")
    warnings = run_changed(name, PLOTS=plots, INPUT=plots)[1]
    assert "is missing: 50." in warnings and "far from all the others: 49 (" in warnings


def test_a_remote_plot_inside_the_area_is_no_stray(scene, qgis, tmp_path):
    xy = np.vstack([scene.xy, scene.xy[0] + 9000])
    plots = save(points(xy, volume=np.r_[scene.volume, 200]), tmp_path / "a.gpkg")
    area = save(shapes([scene.outline, Point(xy[-1]).buffer(50)]), tmp_path / "b.gpkg")
    qgis.run("aggregate", INPUT=plots, AREA=area, FIELD="volume", CELL_SIZE=80)
    assert not qgis.log.warnings

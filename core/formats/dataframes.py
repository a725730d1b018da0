"""Vector files and GeoDataFrames, for the Python API. No QGIS algorithm reaches geopandas."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import numpy as np

from ..errors import PlotScoutError, require
from ..geo.layer import Layer, as_column
from ..geo.projections import parse_crs
from .delimited import SUFFIXES, read_table
from .geopackage import feature_tables

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

LayerLike = Union[Layer, str, "os.PathLike[str]", "GeoDataFrame"]


def split_source(source: str | os.PathLike[str]) -> tuple[str, str | None]:
    """Split `file.gpkg|layername=plots`, as QGIS writes it, into the file and the table."""
    path, *options = os.fspath(source).split("|")
    tables = [option.partition("=")[2] for option in options if option.startswith("layername=")]
    return path, next(iter(tables), None)


def open_layer(source: LayerLike | None, parameter: str) -> Layer:
    """Return the layer that the user gave as `parameter`."""
    if isinstance(source, Layer):
        if source.xy is None and source.shapes is None:
            raise PlotScoutError(
                f"{source.name!r} is a table with no geometry. In QGIS, load it with Layer, "
                "Add Layer, Add Delimited Text Layer, and choose its X and Y fields and coordinate "
                "system. In Python, use plotscout.read_table(path, x=..., y=..., crs=...)."
            )
        return source
    if isinstance(source, (str, os.PathLike)):
        return _read_file(*split_source(source), parameter)
    if source is None or not hasattr(source, "geometry"):
        found = "missing" if source is None else f"a {type(source).__name__}"
        raise PlotScoutError(f"{parameter} is {found}. Give a layer, a file or a GeoDataFrame.")
    is_series = not hasattr(source, "columns")
    return _from_frame(source.to_frame("geometry") if is_series else source, parameter)


def to_frame(layer: Layer) -> Any:
    """Return a layer as a GeoDataFrame, or a table as a DataFrame."""
    geopandas = require("geopandas", "Returning a table to Python")
    table = require("pandas", "Returning a table to Python").DataFrame(dict(layer.columns))
    if layer.shapes is not None:
        geometry = geopandas.GeoSeries(list(layer.shapes))
    elif layer.xy is not None:
        geometry = geopandas.GeoSeries(geopandas.points_from_xy(*layer.xy.T))
        geometry[np.isnan(layer.xy[:, 0])] = None
    else:
        return table
    return geopandas.GeoDataFrame(table, geometry=geometry, crs=layer.crs and layer.crs.wkt)


def _read_file(path: str, table: str | None, parameter: str) -> Layer:
    file = Path(path)
    if not file.exists():
        raise PlotScoutError(f"{parameter} is {path}, which does not exist. Check the path.")
    if file.suffix.lower() in SUFFIXES:
        return read_table(file)
    if file.suffix.lower() == ".gpkg" and table is None:
        tables = feature_tables(file)
        if len(tables) > 1:
            raise PlotScoutError(
                f"{parameter} is {path}, which holds the layers {', '.join(tables)}. "
                f"Name one: '{path}|layername={tables[0]}'."
            )
        table = next(iter(tables), None)
    geopandas = require("geopandas", f"Reading {file.name}")
    try:
        frame = geopandas.read_file(path, layer=table)
    except Exception as error:  # fiona and pyogrio have no base error in common
        raise PlotScoutError(
            f"{parameter} is {path}, which cannot be read as a vector layer ({error}). "
            "Save it again as a GeoPackage."
        ) from error
    frame.index += 1
    return replace(open_layer(frame, table or file.stem), source=(path, table))


def _from_frame(frame: GeoDataFrame, name: str) -> Layer:
    geometry = frame.geometry
    columns = {
        str(key): _column(frame[key])
        for key in frame.columns
        if frame[key].dtype.name != "geometry"
    }
    crs = parse_crs(frame.crs.to_wkt() if frame.crs else None)
    layer = Layer(name, columns, crs=crs, ids=frame.index.to_numpy())
    if ((geometry.geom_type == "Point") & ~geometry.is_empty & ~geometry.has_z).all():
        return replace(layer, xy=np.column_stack([geometry.x, geometry.y]).astype(float))
    return replace(layer, shapes=[shape or None for shape in geometry])


def _column(series: Any) -> Any:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiub":
        return series.to_numpy()
    values = zip(series.astype(object).tolist(), series.isna())
    return as_column([None if missing else value for value, missing in values])

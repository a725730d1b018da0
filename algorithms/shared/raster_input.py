"""A raster layer, as QGIS shows it, as plain data."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsRasterLayer,
)

from ...core.errors import PlotScoutError
from ...core.geo.raster import RasterSource
from .validation import raster_problem
from .vector_input import crs_text


def raster_source(layer: QgsRasterLayer, parameter: str) -> RasterSource:
    if problem := raster_problem(layer, parameter):
        raise PlotScoutError(problem)
    provider = layer.dataProvider()
    nodata = tuple(
        tuple(
            (
                -np.inf if np.isnan(each.min()) else each.min(),
                np.inf if np.isnan(each.max()) else each.max(),
            )
            for each in provider.userNoDataValues(band)
        )
        for band in range(1, layer.bandCount() + 1)
    )
    return RasterSource(
        layer.source().partition("|")[0], layer.name(), crs_text(layer.crs()), nodata
    )

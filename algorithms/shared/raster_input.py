"""A raster layer, as QGIS shows it, as plain data."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
)

from ...core.errors import PlotScoutError
from ...core.geo.raster import RasterSource
from .crs_input import crs_text
from .validation import raster_problem


def raster_source(layer: QgsRasterLayer, parameter: str) -> RasterSource:
    if problem := raster_problem(layer, parameter):
        raise PlotScoutError(problem)
    provider, bands = layer.dataProvider(), range(1, layer.bandCount() + 1)
    nodata = tuple(
        tuple(
            (
                -np.inf if np.isnan(each.min()) else each.min(),
                np.inf if np.isnan(each.max()) else each.max(),
            )
            for each in provider.userNoDataValues(band)
        )
        for band in bands
    )
    renderer = layer.renderer()
    is_paletted = isinstance(renderer, QgsPalettedRasterRenderer)
    return RasterSource(
        layer.source().partition("|")[0],
        layer.name(),
        crs_text(layer.crs()),
        nodata,
        unmasked=tuple(
            band
            for band in bands
            if provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
        ),
        legend=renderer.usesBands()[0] if is_paletted else None,
        top=layer.extent().yMaximum(),
    )

"""Coordinate systems, and the project's transformations between them, as plain data."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import combinations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
)

from ...core.geo.crs import Operation

_SHIFT = re.compile(r"proj=(helmert|molo|\w*shift|geogoffset)")


def crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    if not crs.isValid():
        return None
    code = crs.authid()
    return code if code.startswith("EPSG:") else crs.toWkt(crs.WktVariant.WKT_PREFERRED_GDAL)


def chosen_operations(
    systems: Iterable[QgsCoordinateReferenceSystem], context: QgsCoordinateTransformContext
) -> tuple[Operation, ...]:
    """Return the datum transformations that QGIS uses among `systems` and WGS 84.

    Where the project sets none, QGIS' own choice can be metres from GDAL's. The project's others
    come too, as lidar tiles show their system only when they are read.
    """
    used = _named([*systems, QgsCoordinateReferenceSystem("EPSG:4326")])
    codes = sorted({code for pair in context.coordinateOperations() for code in pair})
    every = {**used, **_named(map(QgsCoordinateReferenceSystem, codes))}
    operations = []
    for (first, source), (second, target) in combinations(every.items(), 2):
        if pipeline := context.calculateCoordinateOperation(source, target):
            backwards = context.mustReverseCoordinateOperation(source, target)
            ends = (second, first) if backwards else (first, second)
            operations.append(Operation(*ends, pipeline))
        elif first in used and second in used:
            usual = QgsCoordinateTransform(source, target, context)
            pipeline = usual.instantiatedCoordinateOperationDetails().proj
            if _SHIFT.search(pipeline):
                operations.append(Operation(first, second, pipeline))
    return tuple(operations)


def _named(
    systems: Iterable[QgsCoordinateReferenceSystem],
) -> dict[str, QgsCoordinateReferenceSystem]:
    return {text: crs for crs in systems if (text := crs_text(crs))}

"""Coordinate systems, and the project's transformations between them, as plain data."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import combinations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
)

from ...core.geo.crs import Operation


def crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    if not crs.isValid():
        return None
    code = crs.authid()
    return code if code.startswith("EPSG:") else crs.toWkt(crs.WktVariant.WKT_PREFERRED_GDAL)


def chosen_operations(
    systems: Iterable[QgsCoordinateReferenceSystem], context: QgsCoordinateTransformContext
) -> tuple[Operation, ...]:
    """Return the transformations that the project sets among `systems` and WGS 84.

    Those between any two codes come too, as lidar tiles show their system only when they are read.
    """
    codes = {"EPSG:4326"}.union(*context.coordinateOperations())
    every = [*systems, *map(QgsCoordinateReferenceSystem, sorted(codes))]
    named = {text: crs for crs in every if (text := crs_text(crs))}
    operations = []
    for (first, source), (second, target) in combinations(named.items(), 2):
        if pipeline := context.calculateCoordinateOperation(source, target):
            backwards = context.mustReverseCoordinateOperation(source, target)
            ends = (second, first) if backwards else (first, second)
            operations.append(Operation(*ends, pipeline))
    return tuple(operations)

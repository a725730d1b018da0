"""A workflow's result as Processing outputs: layers that load named and styled."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QVariant

from ...core.errors import PlotScoutError
from ...core.geo.layer import Layer, unique_names
from ...core.run.destinations import Destinations
from ...core.run.result import Result, products
from .styling import Styler

_FIELD_TYPES = {
    bool: QVariant.Bool,
    int: QVariant.LongLong,
    float: QVariant.Double,
    str: QVariant.String,
    bytes: QVariant.ByteArray,
    date: QVariant.Date,
    datetime: QVariant.DateTime,
}
_TO_QT = {bytes: QByteArray, date: QDate, datetime: QDateTime}


class Writer:
    """Writes the outputs of one run.

    The workflow writes the `files`. They include layers that go to a GeoPackage, since a feature
    sink would wipe the file's other layers. Other layers go through sinks afterwards.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        inputs: Iterable[Any],
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.files: dict[str, str] = {}
        self._sinks: list[str] = []
        self._loaded_as: dict[str, str] = {}
        sink_files = {}
        for parameter in algorithm.destinationParameterDefinitions():
            name = parameter.name()
            target = self._target(name)
            if not target:
                continue
            if parameter.type() == "fileDestination":
                self.files[name.lower()] = algorithm.parameterAsFileOutput(
                    parameters, name, context
                )
            elif parameter.type() != "sink" or self._is_own_format(target):
                self._loaded_as[name] = algorithm.parameterAsOutputLayer(parameters, name, context)
                self.files[name.lower()] = _as_source(self._loaded_as[name])
            else:
                self._sinks.append(name)
                sink_files[name] = target if Path(target).is_file() else None
        Destinations(sink_files, inputs)

    @property
    def is_idle(self) -> bool:
        return not self.files and not self._sinks

    def write(self, result: Result) -> dict[str, Any]:
        """Fill the sinks, and return where every output is."""
        made = products(result)
        outputs = {name.upper(): path for name, path in result.files.items()}
        for name in self._sinks:
            product = made.get(name.lower())
            if product and product.layer is not None:
                outputs[name] = self._loaded_as[name] = self._fill_sink(name, product.layer)
        loading = self._context.layersToLoadOnCompletion()
        for name, key in self._loaded_as.items():
            details = loading.pop(key, None)
            if details and name in outputs:
                # A file that the user named keeps that name, which tells a batch's results apart.
                details.forceName = self._target(name) == QgsProcessing.TEMPORARY_OUTPUT
                loading[outputs[name]] = details
        self._context.setLayersToLoadOnCompletion(loading)
        for parameter in self._algorithm.destinationParameterDefinitions():
            name = parameter.name()
            if name in self._loaded_as and outputs.get(name) in loading:
                details = self._context.layerToLoadOnCompletionDetails(outputs[name])
                details.setPostProcessor(Styler(made[name.lower()].style))
        return outputs

    def _target(self, name: str) -> str:
        given = self._parameters.get(name)
        if isinstance(given, QgsProcessingOutputLayerDefinition):
            given = given.sink
        if isinstance(given, QgsProperty):
            given = given.valueAsString(self._context.expressionContext())[0]
        return str(given) if given else ""

    def _is_own_format(self, target: str) -> bool:
        waypoints = (".gpx", ".kml") if self._algorithm.parameterDefinition("GPX") else ()
        file = _as_source(target).partition("|")[0]
        return file.lower().endswith((".gpkg", ".csv", *waypoints))

    def _fill_sink(self, name: str, layer: Layer) -> str:
        fields, columns = QgsFields(), []
        for own, unique in zip(layer.columns, unique_names(layer.columns)):
            kind = layer.kind(own)
            fields.append(QgsField(unique, _FIELD_TYPES[kind]))
            convert, values = _TO_QT.get(kind), layer.values(own)
            columns.append([value and convert(value) for value in values] if convert else values)
        geometries = _geometries(layer)
        sink, identifier = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, fields, _wkb_type(layer, geometries), _crs(layer)
        )
        if layer.crs is None and (
            memory := self._context.temporaryLayerStore().mapLayer(identifier)
        ):
            # QGIS 3.22 puts a memory layer that has no coordinate system in WGS 84.
            memory.setCrs(QgsCoordinateReferenceSystem())
        for row, geometry in enumerate(geometries):
            feature = QgsFeature(fields)
            feature.setAttributes([column[row] for column in columns])
            feature.setGeometry(geometry)
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise PlotScoutError(
                    f"{name} could not take feature {row + 1:,} ({sink.lastError()}). "
                    "Write it to a GeoPackage, and check that the disk has space."
                )
        return str(identifier)


def _as_source(target: str) -> str:
    """Turn QGIS' `ogr:dbname='file' table="name"` into `file|layername=name`."""
    if not target.startswith("ogr:"):
        return target
    uri = QgsDataSourceUri(target.removeprefix("ogr:"))
    return f"{uri.database()}|layername={uri.table()}"


def _geometries(layer: Layer) -> list[QgsGeometry]:
    if layer.xy is not None and layer.shapes is None:
        return [
            QgsGeometry() if np.isnan(x) else QgsGeometry.fromPointXY(QgsPointXY(x, y))
            for x, y in layer.xy.tolist()
        ]
    geometries = [QgsGeometry() for _ in range(len(layer))]
    for geometry, shape in zip(geometries, layer.uniform_shapes()):
        if shape:
            geometry.fromWkb(shape.wkb)
    return geometries


def _wkb_type(layer: Layer, geometries: list[QgsGeometry]) -> Any:
    if layer.geometry_type is None:
        return QgsWkbTypes.Type.NoGeometry
    kind = QgsWkbTypes.parseType(layer.geometry_type)
    raised = layer.shapes and any(QgsWkbTypes.hasZ(each.wkbType()) for each in geometries)
    return QgsWkbTypes.addZ(kind) if raised else kind


def _crs(layer: Layer) -> QgsCoordinateReferenceSystem:
    if layer.crs is None:
        return QgsCoordinateReferenceSystem()
    code = f"EPSG:{layer.crs.epsg}" if layer.crs.epsg else f"WKT:{layer.crs.wkt}"
    return QgsCoordinateReferenceSystem(code)

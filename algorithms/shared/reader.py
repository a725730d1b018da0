"""Processing parameters and layers as the plain data that workflows take."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely.wkb
from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterNumber,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QTime

from ...core.errors import PlotScoutError
from ...core.formats.geopackage_points import read_points
from ...core.geo.layer import Layer, as_column
from ...core.geo.projections import parse_crs
from ...core.geo.raster import RasterSource
from ...core.progress import Progress
from .parameters import Definition
from .validation import raster_layers, raster_problem, takes_files

_PLAIN = {int, float, str, bool, type(None)}
# QGIS 3.32 renamed this accessor.
_FIELD_NAMES = "Strings" if hasattr(QgsProcessingAlgorithm, "parameterAsStrings") else "Fields"
_CHECK_EVERY = 5000
_MANY = 10_000


class Reader:
    """Reads the inputs of one run."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        progress: Progress,
    ) -> None:
        self._algorithm, self._parameters = algorithm, parameters
        self._context, self._progress = context, progress

    def read(self) -> dict[str, Any]:
        """Return every input under its lower-case id. One that is unset is None."""
        inputs = [
            each for each in self._algorithm.parameterDefinitions() if not each.isDestination()
        ]
        return {each.name().lower(): self._value(each) for each in inputs}

    def _as(self, kind: str, parameter: Definition) -> Any:
        accessor = getattr(self._algorithm, f"parameterAs{kind}")
        return accessor(self._parameters, parameter.name(), self._context)

    def _value(self, parameter: Definition) -> Any:
        kind, given = parameter.type(), self._parameters.get(parameter.name())
        if _is_unset(given) and _is_unset(parameter.defaultValue()):
            return None
        if kind == "source":
            return self._layer(parameter)
        if kind == "multilayer" and takes_files(parameter):
            return self._as("FileList", parameter)
        if kind in ("raster", "multilayer"):
            return self._rasters(parameter)
        if kind == "field":
            names = self._as(_FIELD_NAMES, parameter)
            return names if parameter.allowMultiple() else next(iter(names), None)
        if kind == "enum":
            return self._as("EnumStrings" if parameter.allowMultiple() else "EnumString", parameter)
        if kind == "number":
            return self._number(parameter)
        if kind == "band":
            return max(self._as("Int", parameter), 0) or None
        if kind == "crs":
            return _wkt(self._as("Crs", parameter))
        if kind == "extent":
            return self._extent(parameter)
        return self._as("Boolean" if kind == "boolean" else "String", parameter)

    def _number(self, parameter: Definition) -> float:
        whole = parameter.dataType() == QgsProcessingParameterNumber.Type.Integer
        return self._as("Int" if whole else "Double", parameter)

    def _extent(self, parameter: Definition) -> Any:
        """Return four numbers in the data's system or, if it has one of its own, a rectangle."""
        box = self._as("Extent", parameter)
        crs = parse_crs(_wkt(self._as("ExtentCrs", parameter)))
        if crs is None:
            return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        outline = _shape(QgsGeometry.fromRect(box).densifyByCount(20))
        return Layer(parameter.name(), shapes=[outline], crs=crs)

    def _rasters(self, parameter: Definition) -> Any:
        name, given = parameter.name(), self._parameters[parameter.name()]
        layers = raster_layers(self._algorithm, parameter, self._parameters, self._context)
        if len(layers) < (len(given) if isinstance(given, list) else 1):
            raise PlotScoutError(
                f"{name} is {given}, not all of which opens as a raster. Check the paths. "
                "Name one of several rasters in a GeoPackage as GPKG:file:table."
            )
        sources = [_raster_source(layer, name) for layer in layers]
        return sources if parameter.type() == "multilayer" else sources[0]

    def _layer(self, parameter: Definition) -> Layer:
        source = self._as("Source", parameter)
        if source is None:
            raise PlotScoutError(
                self._algorithm.invalidSourceError(self._parameters, parameter.name())
            )
        names = source.fields().names()
        wanted = list(range(len(names)))
        if not parameter.metadata()["all_fields"]:
            chosen = {name.lower() for name in self._chosen_fields(parameter)}
            if chosen <= {name.lower() for name in names}:
                wanted = [i for i in wanted if names[i].lower() in chosen]
        file, layer = self._file(parameter), None
        if file and source.featureCount() >= _MANY and self._is_as_stored(parameter):
            layer = read_points(*file, [names[i] for i in wanted], self._progress)
        if layer is None:
            ids, rows, geometry = _read_features(source, wanted, self._progress)
            columns = {names[i]: _column([row[i] for row in rows]) for i in wanted}
            layer = Layer("", columns, ids=np.array(ids, dtype=np.int64), **geometry)
        crs = parse_crs(_wkt(source.sourceCrs()))
        return replace(layer, name=source.sourceName(), crs=crs, source=file)

    def _is_as_stored(self, parameter: Definition) -> bool:
        """Say whether an input is a whole GeoPackage table, with no selection, filter or edits."""
        if isinstance(self._parameters[parameter.name()], QgsProcessingFeatureSourceDefinition):
            return False
        layer = self._as("VectorLayer", parameter)
        return layer.storageType() == "GPKG" and not layer.subsetString() and not layer.isEditable()

    def _chosen_fields(self, parent: Definition) -> list[str]:
        return [
            name
            for each in self._algorithm.parameterDefinitions()
            if each.type() == "field" and each.parentLayerParameterName() == parent.name()
            for name in self._as(_FIELD_NAMES, each)
        ]

    def _file(self, parameter: Definition) -> tuple[str, str | None] | None:
        name, given = parameter.name(), self._parameters[parameter.name()]
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given = given.source
        layer = self._algorithm.parameterAsVectorLayer({name: given}, name, self._context)
        parts = layer and QgsProviderRegistry.instance().decodeUri(
            layer.providerType(), layer.source()
        )
        return (
            (parts["path"], parts.get("layerName") or None) if parts and parts.get("path") else None
        )


def _is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, (str, list)) and not value) or _is_null(value)


def _is_null(value: Any) -> bool:
    return isinstance(value, type(NULL)) and value == NULL


def _wkt(crs: QgsCoordinateReferenceSystem) -> str | None:
    if not crs.isValid():
        return None
    code = crs.authid()
    return code if code.startswith("EPSG:") else crs.toWkt(crs.WktVariant.WKT_PREFERRED_GDAL)


def _raster_source(layer: QgsRasterLayer, parameter: str) -> RasterSource:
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
    return RasterSource(layer.source().partition("|")[0], layer.name(), _wkt(layer.crs()), nodata)


def _read_features(
    source: QgsProcessingFeatureSource, wanted: list[int], progress: Progress
) -> tuple[list[int], list[list[Any]], dict[str, Any]]:
    """Return the ids, the attributes, and `xy` or `shapes`. Workflows repair invalid polygons."""
    request = QgsFeatureRequest().setSubsetOfAttributes(wanted)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    plain = source.wkbType() == QgsWkbTypes.Type.Point
    ids: list[int] = []
    rows, geometries = [], []
    for feature in source.getFeatures(request, unchecked):
        if not len(ids) % _CHECK_EVERY:
            progress.check()
        ids.append(feature.id())
        rows.append(feature.attributes())
        geometry = feature.geometry()
        if not plain:
            geometries.append(_shape(geometry))
        elif geometry.isNull():
            geometries.append((np.nan, np.nan))
        else:
            point = geometry.asPoint()
            geometries.append((point.x(), point.y()))
    if plain:
        return ids, rows, {"xy": np.array(geometries).reshape(-1, 2)}
    return (
        ids,
        rows,
        {} if source.wkbType() == QgsWkbTypes.Type.NoGeometry else {"shapes": geometries},
    )


def _shape(geometry: QgsGeometry) -> Any:
    if geometry.isEmpty():
        return None
    simple = geometry.constGet().segmentize()
    simple.dropMValue()
    return shapely.wkb.loads(bytes(simple.asWkb()))


def _column(values: list[Any]) -> Any:
    if not set(map(type, values)) <= _PLAIN:
        values = [value if type(value) in _PLAIN else _python(value) for value in values]
    return as_column(values)


def _python(value: Any) -> Any:
    if _is_null(value) or (isinstance(value, (QDate, QDateTime, QTime)) and not value.isValid()):
        return None
    if isinstance(value, QDateTime):
        return value.toPyDateTime()
    if isinstance(value, QDate):
        return value.toPyDate()
    if isinstance(value, QTime):
        return value.toPyTime()
    return bytes(value) if isinstance(value, QByteArray) else value

"""Short ways to declare Processing parameters, in spellings that QGIS 3.22 to 4 accept.

Each takes the id, the label and, by keyword, a tooltip `hint` and whether it is `advanced`.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

if TYPE_CHECKING:
    from typing import TypeAlias

Parameter: TypeAlias = QgsProcessingParameterDefinition

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector


def _finish(parameter: Parameter, *, hint: str = "", advanced: bool = False) -> Parameter:
    parameter.setHelp(hint)
    if advanced:
        parameter.setFlags(parameter.flags() | Parameter.Flag.FlagAdvanced)
    return parameter


def rasters(name: str, label: str, *, optional: bool = True, **rest: Any) -> Parameter:
    kind = QgsProcessing.SourceType.TypeRaster
    return _finish(QgsProcessingParameterMultipleLayers(name, label, kind, None, optional), **rest)


def files(name: str, label: str, **rest: Any) -> Parameter:
    kind = QgsProcessing.SourceType.TypeFile
    parameter = QgsProcessingParameterMultipleLayers(name, label, kind)
    parameter.setMetadata({"files": True})
    return _finish(parameter, **rest)


def raster(name: str, label: str, *, optional: bool = True, **rest: Any) -> Parameter:
    return _finish(QgsProcessingParameterRasterLayer(name, label, None, optional), **rest)


def band(name: str, label: str, parent: str, default: int | None = None, **rest: Any) -> Parameter:
    return _finish(
        QgsProcessingParameterBand(name, label, default, parent, default is None), **rest
    )


def layer(
    name: str,
    label: str,
    kinds: Sequence[Any],
    *,
    optional: bool = True,
    all_fields: bool = True,
    **rest: Any,
) -> Parameter:
    """A vector input. Without `all_fields`, only the fields that the user chose are read."""
    parameter = QgsProcessingParameterFeatureSource(name, label, list(kinds), None, optional)
    parameter.setMetadata({"all_fields": all_fields})
    return _finish(parameter, **rest)


def field(
    name: str,
    label: str,
    parent: str,
    default: str | None = None,
    *,
    optional: bool = True,
    multiple: bool = False,
    **rest: Any,
) -> Parameter:
    """A field of any type, since numbers often come as text."""
    kind = QgsProcessingParameterField.DataType.Any
    parameter = QgsProcessingParameterField(name, label, default, parent, kind, multiple, optional)
    return _finish(parameter, **rest)


def choice(
    name: str, label: str, options: Sequence[str], *, chosen: Sequence[str] = (), **rest: Any
) -> Parameter:
    """One of the options, by default the first; or several of them, by default those `chosen`."""
    default = list(chosen) or options[0]
    parameter = QgsProcessingParameterEnum(name, label, options, bool(chosen), default, False, True)
    if chosen:
        # Boxes show the choice at a glance. The list in their place has blank rows in QGIS 3.22.
        parameter.setMetadata({"widget_wrapper": {"useCheckBoxes": True, "columns": 3}})
    return _finish(parameter, **rest)


def integer(
    name: str,
    label: str,
    default: int | None,
    minimum: int = 0,
    maximum: int = 2**31 - 1,
    **rest: Any,
) -> Parameter:
    """A whole number, optional if it has no default."""
    kind = QgsProcessingParameterNumber.Type.Integer
    limits = default is None, minimum, maximum
    return _finish(QgsProcessingParameterNumber(name, label, kind, default, *limits), **rest)


def number(
    name: str,
    label: str,
    default: float | None,
    minimum: float = 0.0,
    maximum: float = 1e12,
    *,
    required: bool = False,
    decimals: int = 6,
    **rest: Any,
) -> Parameter:
    """A number, optional if it has no default and is not `required`."""
    kind = QgsProcessingParameterNumber.Type.Double
    limits = default is None and not required, minimum, maximum
    parameter = QgsProcessingParameterNumber(name, label, kind, default, *limits)
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return _finish(parameter, **rest)


def flag(name: str, label: str, default: bool, **rest: Any) -> Parameter:
    return _finish(QgsProcessingParameterBoolean(name, label, default), **rest)


def text(name: str, label: str, **rest: Any) -> Parameter:
    return _finish(QgsProcessingParameterString(name, label, None, False, True), **rest)


def crs(name: str, label: str, **rest: Any) -> Parameter:
    return _finish(QgsProcessingParameterCrs(name, label, None, True), **rest)


def extent(name: str, label: str, **rest: Any) -> Parameter:
    return _finish(QgsProcessingParameterExtent(name, label, None, True), **rest)


def layer_output(
    name: str, label: str, kind: Any, *, main: bool = False, made: bool = False, **rest: Any
) -> Parameter:
    """A vector output. All but the `main` one can be skipped, and are unless `made` by default."""
    parameter = QgsProcessingParameterFeatureSink(name, label, kind, None, not main, main or made)
    return _finish(parameter, **rest)


def raster_output(
    name: str, label: str, *, main: bool = False, made: bool = False, **rest: Any
) -> Parameter:
    parameter = QgsProcessingParameterRasterDestination(name, label, None, not main, main or made)
    return _finish(parameter, **rest)


def file_output(name: str, label: str, kinds: str, *, made: bool = False, **rest: Any) -> Parameter:
    """An output that is not a layer. `kinds` is a file filter, such as "GPX files (*.gpx)"."""
    parameter = QgsProcessingParameterFileDestination(name, label, kinds, None, True, made)
    return _finish(parameter, **rest)


def is_advanced(parameter: Parameter) -> bool:
    return bool(parameter.flags() & Parameter.Flag.FlagAdvanced)

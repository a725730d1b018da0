"""The mistakes that a dialog can point out before a run starts."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsRasterLayer

from .parameters import Parameter, tr


def raster_layers(
    algorithm: QgsProcessingAlgorithm,
    parameter: Parameter,
    parameters: dict[str, Any],
    context: QgsProcessingContext,
) -> list[QgsRasterLayer]:
    """Return the raster layers given for a parameter, if it takes any."""
    name = parameter.name()
    if not parameters.get(name):
        return []
    if parameter.type() == "raster":
        found = [algorithm.parameterAsRasterLayer(parameters, name, context)]
    elif parameter.type() == "multilayer" and not takes_files(parameter):
        found = algorithm.parameterAsLayerList(parameters, name, context)
    else:
        return []
    return [layer for layer in found if isinstance(layer, QgsRasterLayer)]


def takes_files(parameter: Parameter) -> bool:
    return bool(parameter.metadata().get("files"))


def raster_problem(layer: QgsRasterLayer, parameter: str) -> str | None:
    """Say why a raster layer cannot be used, if it cannot."""
    if layer.providerType() == "gdal":
        return None
    return tr(
        "{layer!r} in {parameter} is a web or virtual layer ({provider}), not a file of values. "
        "Export it first: right-click it, Export, Save As, GeoTIFF."
    ).format(layer=layer.name(), parameter=parameter, provider=layer.providerType())


def first_problem(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> str | None:
    """Return the first mistake that shows without reading any data."""
    for parameter in algorithm.parameterDefinitions():
        name, label = parameter.name(), parameter.description()
        for layer in raster_layers(algorithm, parameter, parameters, context):
            if problem := raster_problem(layer, name):
                return problem
        value = parameters.get(name)
        if parameter.type() == "enum" and isinstance(value, (str, int)) and value != "":
            strange = set(str(value).split(",")) - set(parameter.options())
            if strange:
                return tr("{name} ({label}) is {value!r}. Choose among: {options}.").format(
                    name=name, label=label, value=value, options=", ".join(parameter.options())
                )
    if algorithm.groupId() == "propose":
        return _design_problem({name for name, value in parameters.items() if value})
    return None


def _design_problem(given: set[str]) -> str | None:
    if not given & {"RASTERS", "CLASS_RASTERS", "AREA", "CANDIDATES", "MASK", "STRATA", "SIZE"}:
        return tr(
            "Nothing says where sites can go. Choose predictor rasters (RASTERS), "
            "a study area (AREA) or candidate points (CANDIDATES)."
        )
    return None

"""Fields of a layer as predictors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Union

import numpy as np

from ..arrays import Floats
from ..errors import PlotScoutError
from ..geo.layer import Layer, as_text
from .features import Predictor

FieldsLike = Union[str, Sequence[str], None]


def field_predictors(
    layers: Sequence[Layer], numeric: FieldsLike, classes: FieldsLike
) -> list[Predictor]:
    """Describe the chosen fields, which the first of the layers must have."""
    numeric, classes = (
        [each] if isinstance(each, str) else each or () for each in (numeric, classes)
    )
    names = list(dict.fromkeys([*numeric, *classes]))
    if names and not layers:
        raise PlotScoutError(
            f"The predictor field {names[0]!r} has no layer to come from. Give the CANDIDATES that "
            "have it, or use RASTERS."
        )
    predictors = []
    for name in names:
        layers[0].column(name)
        columns = [layer.column(name) for layer in layers if name in classes and layer.find(name)]
        labels = {label for column in columns for label in as_text(column) if label}
        predictors.append(Predictor(name, name in classes, tuple(sorted(labels))))
    return predictors


def field_values(layer: Layer, predictors: Sequence[Predictor]) -> Floats:
    """Return the predictors (n, predictors) of a layer's features, NaN where one is missing."""
    values = np.empty((len(layer), len(predictors)))
    for i, predictor in enumerate(predictors):
        if predictor.categorical:
            codes = {label: i for i, label in enumerate(predictor.labels)}
            labels = as_text(layer.column(predictor.name))
            values[:, i] = [codes.get(label, np.nan) for label in labels]
            continue
        layer.column(predictor.name)
        try:
            values[:, i] = layer.numbers(predictor.name)
        except PlotScoutError as error:
            raise PlotScoutError(f"{error} If they are classes, use CLASS_FIELDS.") from error
    return values

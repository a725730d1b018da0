"""What the fields of a plot layer say about how its plots were chosen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, Texts
from ..errors import PlotScoutError, listing
from ..geo.layer import Layer, as_text
from ..inference.weighting import Records, labels
from .study import StudyOptions

PROBABILITY_DESIGNS = ("srs", "lpm")
PURPOSIVE_DESIGNS = ("quadrature", "bmvi", "fisher", "fillstrata")


@dataclass(frozen=True)
class PlotDesignOptions(StudyOptions):
    """The plots' measured `field`, and the fields that describe a design made elsewhere."""

    field: str | None
    weight_field: str | None
    stratum_field: str | None
    cluster_field: str | None


def methods_of(layer: Layer) -> Texts:
    """Return the id (n,) of the algorithm that proposed each plot; empty if made elsewhere."""
    methods = np.char.lower(_text(layer, "method"))
    return np.where(np.isin(methods, PROBABILITY_DESIGNS + PURPOSIVE_DESIGNS), methods, "")


def reserves_of(layer: Layer) -> Bools:
    """Mark the reserve sites."""
    return (np.char.lower(_text(layer, "role")) == "reserve") & (methods_of(layer) != "")


def pixel_areas(layer: Layer, otherwise: Floats) -> Floats:
    """Return the square metres (n,) of the pixels that the weights count, where recorded."""
    recorded = _numbers(layer, "pixel_area", methods_of(layer) != "")
    return np.where(recorded > 0, recorded, otherwise)


def read_records(
    layer: Layer,
    options: PlotDesignOptions,
    is_measured: Bools,
    unit_areas: Floats,
    area: float | None,
    points: Floats,
) -> Records:
    """Read the design of all planned plots, whose pixels cover `unit_areas` (n,) of the `area`.

    PlotScout's weights count pixels. Others may be in any unit, and are scaled to the area.
    """
    methods = methods_of(layer)
    is_drawn = np.isin(methods, PROBABILITY_DESIGNS)
    weight = _numbers(layer, "weight", is_drawn) * unit_areas
    probability = np.nan_to_num(_numbers(layer, "incl_prob", is_drawn)).clip(0, 1)
    if options.weight_field:
        given = layer.numbers(options.weight_field)
        if layer.find(options.weight_field) == layer.find("weight"):
            given[is_drawn] = np.nan
        is_given = ~np.isnan(given)
        _check_weights(layer, options.weight_field, given, weight)
        own = np.nansum(weight[~is_given])
        weight[is_given] = (
            given[is_given] * (area or own or np.nansum(given)) / (np.nansum(given) or 1)
        )
    # QGIS' Merge vector layers names each feature's source in the field `layer`.
    campaign = labels(_codes(methods), _codes(np.where(is_drawn, _text(layer, "layer"), "")))
    stratum = _codes(_text(layer, "stratum", options.stratum_field))
    clusters = _text(layer, "cluster_id", options.cluster_field)
    alone = np.where(clusters == "", np.arange(len(layer)), -1)
    return Records(
        campaign=campaign,
        stratum=stratum,
        cluster=labels(campaign, _codes(clusters), alone),
        weight=weight,
        probability=probability,
        is_reserve=reserves_of(layer),
        is_measured=is_measured,
        is_spread=methods == "lpm",
        points=points,
    )


def _check_weights(layer: Layer, field: str, given: Floats, own: Floats) -> None:
    if (wrong := given <= 0).any():
        raise PlotScoutError(
            f"WEIGHT_FIELD {field!r} is zero or negative for features {listing(layer.ids[wrong])}. "
            "Give the area that each plot stands for, or NULL for a plot outside the sample."
        )
    if np.isnan(given).all() and np.isnan(own).all():
        raise PlotScoutError(f"WEIGHT_FIELD {field!r} has no values. Choose another, or none.")


def _text(layer: Layer, usual: str, chosen: str | None = None) -> Texts:
    """Return the `chosen` field, else the `usual` one if there is such, as text (n,)."""
    name = chosen or layer.find(usual)
    return np.array(as_text(layer.column(name)) if name else [""] * len(layer), dtype=str)


def _numbers(layer: Layer, name: str, rows: Bools) -> Floats:
    numbers = np.full(len(layer), np.nan)
    if layer.find(name) and rows.any():
        numbers[rows] = layer[rows].numbers(name)
    return numbers


def _codes(values: Texts) -> Ints:
    return np.unique(values, return_inverse=True)[1]

"""Which estimator is valid for a network of plots, and why."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..errors import PlotScoutError
from .weighting import Sample

LEAST_SITES_FOR_REGRESSION = 20
LEAST_SITES_IN_DOMAIN = 10


@dataclass(frozen=True)
class Situation:
    """What is known of the measured `plots`.

    `sample` is the probability sample among them, if any. `purposive` names the designs that
    chose some on purpose. `has_area` says that all the area's pixels or points are at hand.
    """

    plots: int
    sample: Sample | None
    purposive: tuple[str, ...]
    has_area: bool
    has_predictors: bool


class Decision(NamedTuple):
    """An estimator, the `reason` for it, and a `caution` if it may not be valid."""

    estimator: str
    reason: str
    caution: str = ""


def decide(asked: str, situation: Situation) -> Decision:
    """Choose an estimator, or check the one that was `asked` for."""
    if asked == "regression" and not (situation.has_area and situation.has_predictors):
        raise PlotScoutError(
            "ESTIMATOR is 'regression', which needs predictors for the whole area. "
            "Give RASTERS, or CANDIDATES with PREDICTOR_FIELDS."
        )
    if asked == "model" and not situation.has_area:
        raise PlotScoutError(
            "ESTIMATOR is 'model', which needs the whole area. Give RASTERS, AREA or CANDIDATES."
        )
    chosen = "It was asked for."
    if asked == "model":
        return Decision(asked, chosen, _extrapolation(situation))
    flaw = _flaw(situation)
    if asked == "auto" and flaw and situation.has_area:
        reason = f"{flaw} So only a model can speak for the whole area.{_hint(situation)}"
        return Decision("model", reason, _extrapolation(situation))
    if situation.sample is None and situation.purposive:
        raise PlotScoutError(
            f"{flaw} Their plain average can be far off, and only a model gives a valid estimate. "
            "Give the RASTERS or the AREA of the design, and set ESTIMATOR to 'auto'."
        )
    caution = ""
    if situation.sample is None:
        caution = (
            f"{flaw} They are treated as a simple random sample. That suits a grid too, but if "
            "they were placed on purpose, the estimate can be off by more than its interval."
        )
    elif situation.sample.cover < 1:
        caution = f"{flaw} The estimate holds for the rest only if that is like the sampled part."
    if asked != "auto":
        return Decision(asked, chosen, caution)
    return _design_based(situation)._replace(caution=caution)


def _design_based(situation: Situation) -> Decision:
    if situation.sample is None:
        return Decision("ht", "With no RASTERS or AREA, there is nothing for a model to predict.")
    sample = f"The plots hold a probability sample of {situation.sample.sites:,} sites"
    if not (situation.has_area and situation.has_predictors):
        return Decision("ht", f"{sample}, and there are no predictors for the whole area.")
    if situation.sample.sites < LEAST_SITES_FOR_REGRESSION:
        return Decision("ht", f"{sample}, too few for a regression to be reliable.")
    return Decision(
        "regression",
        f"{sample}, so the estimate is valid whether or not the regression is right, and the "
        "predictors make it more precise.",
    )


def _flaw(situation: Situation) -> str:
    """Say why the plots are no probability sample of the whole area, if they are not."""
    sample = situation.sample
    if sample is None and situation.purposive:
        return f"Plots chosen by {' and '.join(situation.purposive)} have no weights."
    if sample is None:
        return "The plots have no weights, and nothing says how they were chosen."
    if sample.cover < 1:
        return (
            f"The weights cover only about {sample.cover:.0%} of the area: the rest was closed to "
            "sites, or planned sites are missing from the layer."
        )
    weighted = int((sample.weights > 0).sum())
    if 2 * weighted < situation.plots:
        return f"Only {weighted:,} of the {situation.plots:,} plots are in a probability sample."
    return ""


def _extrapolation(situation: Situation) -> str:
    if situation.sample is None or situation.sample.cover == 1:
        return ""
    return (
        f"The sites come from about {situation.sample.cover:.0%} of the area. The estimate and its "
        "interval hold only if the model is as true of the rest, which the plots cannot show."
    )


def _hint(situation: Situation) -> str:
    if situation.sample is not None or situation.purposive:
        return ""
    return (
        " If they are a random sample or a grid, give WEIGHT_FIELD, or set ESTIMATOR to 'ht' or "
        "'regression' for equal weights."
    )

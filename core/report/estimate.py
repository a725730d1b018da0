"""The table and the report of an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats
from ..errors import listing
from ..formats.styles import PRIMARY, RESERVE
from ..inference.estimators import Estimate, Figure
from ..inference.weighting import NEIGHBOURS, Sample
from ..models.fitting import MODEL_NAMES
from .page import Chart, Report, Section, Table, literal, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas

_NAMES = {
    "ht": "Horvitz-Thompson",
    "regression": "model-assisted regression",
    "model": "model-based",
}
_LISTED = {
    "domain": "Domain",
    "estimator": "Estimator",
    "n": "Plots",
    "area_ha": "Area (ha)",
    "mean": "Mean",
    "mean_lower": "95% from",
    "mean_upper": "to",
    "total": "Total",
    "total_se": "Its standard error",
}
_MOST_DRAWN, _MOST_LISTED = 40, 200


@dataclass(frozen=True)
class Row:
    """The estimates for the area or a part of it. No mean or total can be below `floor`."""

    name: str
    estimator: str | None
    plots: int
    hectares: float
    result: Estimate
    total: Figure
    floor: float

    def fields(self) -> dict[str, Any]:
        """Return the row of the `estimates` table."""
        result = self.result
        fields = {"domain": self.name, "estimator": self.estimator, "n": self.plots}
        numbers = {"area_ha": self.hectares}
        for name, figure, (lower, upper) in (
            ("mean", result.mean, result.mean.interval),
            ("total", self.total, self.total.interval),
            ("variance", result.variance, result.variance.log_interval),
        ):
            value, lower, upper = np.maximum([figure.value, lower, upper], self.floor)
            numbers.update({name: value, f"{name}_se": figure.se})
            numbers.update({f"{name}_lower": lower, f"{name}_upper": upper})
        numbers["map_variance"] = result.map_variance
        return {**fields, **{name: float(value) for name, value in numbers.items()}}


@dataclass(frozen=True)
class Account:
    """How the `rows` came about. `lost` counts unmeasured plots, and `reserves` measured ones."""

    field: str
    per: str
    reason: str
    model: str
    predictors: Sequence[str]
    sample: Sample
    response: Floats
    lost: int
    reserves: int
    seed: int
    rows: Sequence[Row]

    @property
    def choice(self) -> str:
        """Which estimator was used, and why."""
        return f"The {_NAMES[str(self.rows[0].estimator)]} estimator was used. {self.reason}"

    @property
    def summary(self) -> str:
        """The result in a sentence or two."""
        area = {name: number(value) for name, value in self.rows[0].fields().items()}
        text = (
            f"From {area['n']} plots, the mean of {self.field} is {area['mean']} "
            f"(95% interval {area['mean_lower']} to {area['mean_upper']})."
        )
        if np.isnan(self.rows[0].total.value):
            return f"{text} A total needs the area: give RASTERS, AREA or CANDIDATES."
        return (
            f"{text} Taken as an amount per {self.per}, its total is {area['total']} "
            f"({area['total_lower']} to {area['total_upper']})."
        )


def estimate_report(account: Account) -> Report:
    """Return the estimates for the area and its parts, with how they were made."""
    area = account.rows[0].fields()
    figures = [
        [label, *(area[name + end] for end in ("", "_se", "_lower", "_upper"))]
        for name, label in (("mean", "Mean"), ("total", "Total"), ("variance", "Variance"))
    ]
    table = Table(["", "Estimate", "Standard error", "95% from", "to"], figures)
    size = f"The area is {number(area['area_ha'])} ha. " * bool(area["area_ha"] > 0)
    note = (
        f"{size}The plain average of the plots is {number(account.response.mean())}. The variance "
        "is that among plot-sized pieces of the area, not the square of the mean's standard error."
    )
    return Report(
        f"Estimate of {account.field}",
        account.summary,
        [
            Section("The whole area", [table, note]),
            Section("Why this estimator", [account.choice]),
            *_domains(account),
            Section("Methods", [_methods(account)]),
        ],
    )


def _domains(account: Account) -> list[Section]:
    rows = [row.fields() for row in account.rows[1:]]
    if not rows:
        return []
    table = Table(
        list(_LISTED.values()), [[row[n] for n in _LISTED] for row in rows[:_MOST_LISTED]]
    )
    note = "Each domain is estimated on its own, so their totals need not add up to the area's."
    if len(rows) > _MOST_LISTED:
        note += f" The first {_MOST_LISTED} of {len(rows):,} are listed; the output has them all."
    drawn = [row for row in rows if row["estimator"]][:_MOST_DRAWN]

    def draw(canvas: Canvas) -> None:
        axes = canvas.add_subplot()
        axes.axvline(account.rows[0].result.mean.value, color="#888888", lw=1, ls="--")
        for place, row in enumerate(drawn):
            colour = RESERVE if row["estimator"] == "model" else PRIMARY
            axes.plot([row["mean_lower"], row["mean_upper"]], [place] * 2, color=colour)
            axes.plot(row["mean"], place, "s" if row["estimator"] == "model" else "o", color=colour)
        axes.set_yticks(range(len(drawn)))
        axes.set_yticklabels([literal(row["domain"][:30]) for row in drawn])
        axes.set(ylim=(len(drawn) - 0.5, -0.5), xlabel=literal(account.field))

    caption = (
        "Means with 95% intervals: circles are design-based and squares model-based. "
        "The dashed line is the mean of the whole area."
    )
    charts = [Chart(draw, caption, height=1 + 0.22 * len(drawn))] if drawn else []
    return [Section("Domains", [*charts, table, note])]


def _methods(account: Account) -> str:
    used = {row.estimator for row in account.rows}
    sentences = [
        f"Estimates were made with PlotScout (random seed {account.seed}) "
        f"from {len(account.response):,} plots."
    ]
    if account.lost or account.reserves:
        sentences.append(
            f"{account.lost:,} planned plots were not measured and were taken to be missing at "
            f"random; {account.reserves:,} reserve plots were measured."
        )
    if used & {"ht", "regression"}:
        sentences += _design_based(account.sample, "regression" in used)
    if "model" in used:
        scope = "Small domains were" if account.rows[0].estimator != "model" else "The mean was"
        sentences.append(
            f"{scope} estimated from the plots and the predictions of a "
            f"{MODEL_NAMES[account.model]} for all other places (Pohjankukka et al.), with "
            "standard errors from the model's posterior, checked by cross-validation where "
            "plots were few. The variance includes what the model leaves unexplained."
        )
    if account.predictors and used & {"regression", "model"}:
        sentences.append(f"The predictors were {listing(account.predictors, 30)}.")
    return " ".join([*sentences, "Intervals use Student's t."])


def _design_based(sample: Sample, is_assisted: bool) -> list[str]:
    estimator = (
        "the model-assisted estimator (Särndal, Swensson and Wretman 1992) with ridge regression, "
        "and its standard error from cross-validated residuals"
        if is_assisted
        else "the Horvitz-Thompson estimator in its ratio form"
    )
    plots = int((sample.weights > 0).sum())
    sentences = [f"The mean was estimated by {estimator}."]
    if sample.sites < plots:
        sentences.append(f"The sampling units were {sample.sites:,} clusters.")
    if sample.campaigns > 1:
        sentences.append(f"{sample.campaigns} independent samples were combined.")
    if sample.strata > sample.campaigns:
        sentences.append(f"There were {sample.strata:,} strata.")
    if sample.is_local:
        sentences.append(
            f"The variance estimator compared each site with its {NEIGHBOURS} nearest neighbours "
            "(Grafström and Schelin 2014)."
        )
    return sentences

"""The table, the recommendations and the report of a comparison of designs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import listing
from ..formats.styles import PRIMARY, RESERVE
from ..inference.ranking import Ranking, plots_needed, rank
from ..inference.simulation import Errors, Experiment
from ..models.fitting import MODEL_NAMES
from .page import Chart, Report, Section, Table, number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GOALS = {
    "mean": "Mean",
    "variance": "Variance of the map",
    "full_variance": "Variance",
    "map": "Map",
}
_TITLES = {
    "srs": "Random sample",
    "lpm": "Well-spread sample",
    "quadrature": "Sites for the area mean",
    "bmvi": "Sites where the model is least certain",
    "bmvi_top": "Sites where the model is least certain, picked by top",
    "fillstrata": "Fill under-represented strata",
    "fisher": "Sites to learn the spatial pattern",
}
_SAFEST = ("lpm", "srs")


@dataclass(frozen=True)
class Comparison:
    """A finished simulation of the response `name`, for an area of so many `units`.

    The first design is random sampling. `precision` is in per cent of the mean.
    """

    experiment: Experiment
    errors: Errors
    name: str
    units: float
    predictors: Sequence[str]
    precision: float

    @cached_property
    def rankings(self) -> dict[str, Ranking]:
        """The designs' ranking for each goal."""
        return {goal: rank(self.errors.designs, getattr(self.errors, goal)) for goal in _GOALS}

    @cached_property
    def needed(self) -> dict[str, int | None]:
        """The plots that each design needs for the precision; None if no number will do."""
        response, plots = self.experiment.response, self.plots
        margin = self.precision / 100 * abs(response.mean())
        counts = (
            plots_needed(e, plots, len(response), self.units, margin) for e in self.errors.mean
        )
        return dict(zip(self.errors.designs, (None if math.isnan(n) else int(n) for n in counts)))

    @property
    def plots(self) -> int:
        return self.experiment.prior_count + self.experiment.count

    @property
    def repeats(self) -> int:
        return len(self.errors.mean[0])

    def best(self, goal: str) -> str:
        """Return the design to use: of those that cannot be told apart, a probability sample."""
        leaders = self.rankings[goal].leaders
        return next((name for name in _SAFEST if name in leaders), leaders[0])

    def columns(self) -> dict[str, list[Any]]:
        """Return the `comparison` table."""
        columns: dict[str, list[Any]] = {"design": list(self.errors.designs)}
        for goal, ranking in self.rankings.items():
            for name, values in ("mse", ranking.mse), ("ratio", ranking.ratio):
                columns[f"{name}_{goal}"] = values.tolist()
                columns[f"{name}_{goal}_se"] = getattr(ranking, f"{name}_se").tolist()
        columns["bias_mean"] = self.errors.mean.mean(axis=1).tolist()
        columns["plots_needed"] = list(self.needed.values())
        return columns

    def figures(self) -> dict[str, Any]:
        """Return the headline figures."""
        return {
            "best_for_mean": self.best("mean"),
            "best_for_variance": self.best("full_variance"),
            "best_for_map": self.best("map"),
            "plots_needed": self.needed[self.best("mean")],
            "recommendation": " ".join(self.recommendations()),
        }

    def recommendations(self) -> list[str]:
        """Return a line each for the mean, the variance, the map and the number of plots."""
        return [
            self._verdict("mean", "the mean and the total"),
            self._verdict("full_variance", "the variance"),
            self._verdict("map", "the map"),
            self._size(),
        ]

    def _verdict(self, goal: str, subject: str) -> str:
        ranking, best = self.rankings[goal], self.best(goal)
        if len(ranking.designs) == 1:
            return f"For {subject}, only {best} was tried."
        if len(ranking.leaders) == len(ranking.designs):
            return (
                f"For {subject}, the designs cannot be told apart in {self.repeats:,} "
                f"repeats; {best} is a safe choice."
            )
        ratios = dict(zip(ranking.designs, zip(ranking.ratio, ranking.ratio_se)))
        if ranking.designs[0] in ranking.leaders:
            text = (
                f"For {subject}, no design is clearly better than random; {best} is a safe choice."
            )
        else:
            ratio, se = ratios[best]
            text = (
                f"For {subject}, use {_titled(best)}: its squared error is {ratio:.2f} ± {se:.2f} "
                "times that of random sampling."
            )
            if level := [name for name in ranking.leaders if name != best]:
                text += f" It cannot be told apart from {' or '.join(level)}."
        worse = [f"{name} ({ratios[name][0]:.2f} times)" for name in ranking.laggards]
        return text + f" Worse than random: {', '.join(worse)}." * bool(worse)

    def _size(self) -> str:
        best, goal = (
            self.best("mean"),
            f"To know the mean within ±{self.precision:g}%, 19 times in 20,",
        )
        own, random = self.needed[best], self.needed[self.errors.designs[0]]
        if own is None:
            return f"{goal} no number of plots by {best} is enough: its bias is larger than that."
        text = f"{goal} takes about {own:,} plots in all with {best}"
        text += f", against {random:,} at random." if random and best != "srs" else "."
        if not self.plots / 2 <= own <= 2 * self.plots:
            text += f" That is far from the {self.plots:,} simulated: run again with about as many."
        return text


def comparison_report(comparison: Comparison) -> Report:
    """Return the recommendations, with the figures behind them."""
    first, *others = comparison.recommendations()
    caption = (
        "Mean squared error relative to random sampling. Left of the line is better, and clearly "
        "so if the bar does not reach it. The bars are the test behind the recommendations, which "
        "allows for the number of designs, so they are wider than the standard errors in the "
        "table. Designs that no other clearly beats are filled."
    )
    height = 1.1 + 0.35 * len(comparison.errors.designs)
    chart = Chart(lambda figure: _draw(figure, comparison), caption, height)
    note = (
        "“Variance” includes what the model leaves unexplained, as “Estimate mean and total” does. "
        "“Variance of the map” is the published estimator, which leaves that out. It tends to be "
        "too small, and so favours designs that measure extremes."
    )
    return Report(
        f"Designs compared on {comparison.name}",
        first,
        [
            Section("Further recommendations", others),
            Section("Errors against random sampling", [chart, _ratios(comparison), note]),
            Section("The mean", [_means(comparison)]),
            Section("Methods", _methods(comparison)),
        ],
    )


def _titled(design: str) -> str:
    return f"{design} (“{_TITLES[design]}”)"


def _draw(figure: Figure, comparison: Comparison) -> None:
    designs = comparison.errors.designs
    goals = "mean", "full_variance", "map"
    for axes, goal in zip(figure.subplots(1, len(goals), sharey=True), goals):
        ranking = comparison.rankings[goal]
        axes.axvline(1, color="#888888", lw=1)
        for place, (name, ratio, margin) in enumerate(zip(designs, ranking.ratio, ranking.margin)):
            leads = name in ranking.leaders
            colour = PRIMARY if leads else RESERVE
            face = colour if leads else "white"
            bar = [[min(margin, ratio)], [margin]]
            axes.errorbar(ratio, place, xerr=bar, fmt="o", color=colour, mfc=face)
        axes.set_title(_GOALS[goal], fontsize=10)
        axes.set_yticks(range(len(designs)))
        axes.set_yticklabels(designs)
        axes.set(ylim=(len(designs) - 0.5, -0.5))


def _ratios(comparison: Comparison) -> Table:
    goals = "mean", "full_variance", "variance", "map"
    columns = [
        [f"{ratio:.2f} ± {se:.2f}" for ratio, se in zip(ranking.ratio, ranking.ratio_se)]
        for ranking in map(comparison.rankings.__getitem__, goals)
    ]
    header = ["Design", *(_GOALS[goal] for goal in goals)]
    return Table(header, list(zip(map(_titled, comparison.errors.designs), *columns)))


def _means(comparison: Comparison) -> Table:
    errors, size = comparison.errors, abs(comparison.experiment.response.mean()) or np.nan
    rmse = np.sqrt(comparison.rankings["mean"].mse)
    rows = zip(
        errors.designs,
        rmse,
        100 * rmse / size,
        errors.mean.mean(axis=1),
        comparison.needed.values(),
    )
    needed = f"Plots for ±{comparison.precision:g}%"
    return Table(["Design", "Root mean square error", "% of the mean", "Bias", needed], list(rows))


def _methods(comparison: Comparison) -> list[str]:
    experiment = comparison.experiment
    size, from_plots = len(experiment.response), math.isinf(comparison.units)
    population = f"{size:,} {'plots' if from_plots else 'pixels'}"
    if not from_plots and size < comparison.units:
        population += f", drawn at random from {int(comparison.units):,},"
    method = (
        f"Designs were compared with PlotScout (random seed {experiment.seed}) by Algorithm 3 of "
        f"Pohjankukka et al. The population was {population} with {comparison.name} known (mean "
        f"{number(experiment.response.mean())}, standard deviation "
        f"{number(experiment.response.std(ddof=1))}). In each of {comparison.repeats:,} "
        f"repeats, {experiment.prior_count:,} plots were drawn at random, each design added "
        f"{experiment.count:,}, and a {MODEL_NAMES[experiment.model]} predicted the rest from "
        f"{listing(comparison.predictors, 30) or 'the coordinates'}. Figures after ± are Monte "
        "Carlo standard errors, paired by repeat."
    )
    limit = (
        "The plots stand in for the forest. The result carries over as far as they represent it."
        if from_plots
        else "The result carries over as far as the raster behaves like field measurements. A "
        "raster that was predicted from the same predictors is too smooth: it flatters every "
        "design, and gives too few plots."
    )
    return [method, f"{limit} Access constraints and clusters are not simulated."]

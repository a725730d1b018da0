"""Assessing a plot network, in the toolbox."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr
from .validation import frame_problem


class Assess(Algorithm):
    section = "assess"
    keywords = tr(
        "coverage, balance, representative, extrapolation, area of applicability, network"
    )

    def displayName(self) -> str:
        return tr("Assess a plot network")

    def declare(self) -> list[Parameter]:
        return [
            shared.rasters(),
            shared.area(),
            shared.plots(tr("Plots, or proposed sites"), optional=False),
            shared.field(
                optional=True, hint=tr("If set, only the plots that have a value here count.")
            ),
            *shared.study(),
            shared.seed(),
            shared.scheduler(),
            p.raster_output(
                "OUTPUT",
                tr("Extrapolation"),
                made=True,
                hint=tr("Above 1 where the predictors are unlike those of any plot."),
            ),
            shared.report(),
            shared.package(),
        ]

    def problem(self, given: dict[str, Any]) -> str | None:
        return frame_problem(given)

    def figures(self) -> dict[str, str]:
        return {
            "PLOT_COUNT": tr("Number of plots assessed"),
            "BALANCE": tr("Balance over the predictors (0 is perfect)"),
            "BALANCE_RATIO": tr("Balance over the predictors, relative to random plots"),
            "SPATIAL_BALANCE": tr("Balance over the map (0 is perfect)"),
            "SPATIAL_BALANCE_RATIO": tr("Balance over the map, relative to random plots"),
            "EXTRAPOLATED": tr("Area where predictions would extrapolate (%)"),
        }

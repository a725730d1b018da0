"""Mapping from plots in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class FitPlots(Algorithm):
    section = "model"
    keywords = tr(
        "kriging, interpolate, Gaussian process, regression, predict, wall-to-wall, surface"
    )

    def displayName(self) -> str:
        return tr("Map from plots")

"""Mapping from cells in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class FitCells(Algorithm):
    section = "model"
    keywords = tr("downscale, area-to-point kriging, Gaussian process, stands, density, surface")

    def displayName(self) -> str:
        return tr("Map from cells")

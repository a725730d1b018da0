"""The systematic sample in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Grid(Algorithm):
    section = "propose"
    keywords = tr("systematic, lattice, cruise, regular, probability sample, plots")

    def displayName(self) -> str:
        return tr("Grid of plots")

"""The balanced sample in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Balanced(Algorithm):
    section = "propose"
    keywords = tr("probability sample, well spread, cube, recommended, audit, plots")

    def displayName(self) -> str:
        return tr("Balanced sample")

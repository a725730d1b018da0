"""Quadrature in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Quadrature(Algorithm):
    section = "propose"
    keywords = tr("Bayesian quadrature, area mean, total, representative, balanced, plots, sample")

    def displayName(self) -> str:
        return tr("Sites for the area mean (quadrature)")

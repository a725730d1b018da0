"""Estimates in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Estimate(Algorithm):
    section = "model"
    keywords = tr("mean, total, variance, standard error, Horvitz-Thompson, regression, small area")

    def displayName(self) -> str:
        return tr("Estimate mean and total")

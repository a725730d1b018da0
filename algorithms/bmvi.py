"""Bayesian maximum variance inclusion in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Bmvi(Algorithm):
    section = "propose"
    keywords = tr(
        "Bayesian maximum variance inclusion, uncertainty, active learning, adaptive, plots"
    )

    def displayName(self) -> str:
        return tr("Sites where the model is least certain (BMVI)")

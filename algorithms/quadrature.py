"""Quadrature in the toolbox."""

from __future__ import annotations

from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class Quadrature(Algorithm):
    section = "propose"
    keywords = tr("Bayesian quadrature, area mean, total, representative, balanced, plots, sample")

    def displayName(self) -> str:
        return tr("Sites for the area mean (quadrature)")

    def declare(self) -> list[Parameter]:
        hint = tr("Optional. With 20 measured plots or more, it learns which predictors matter.")
        return shared.design([shared.field(optional=True, hint=hint)])

    def figures(self) -> dict[str, str]:
        return shared.design_figures()

"""Simple random sampling in the toolbox."""

from __future__ import annotations

from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class Srs(Algorithm):
    section = "propose"
    keywords = tr("simple random sampling, stratified, random points, probability sample, plots")

    def displayName(self) -> str:
        return tr("Random sample")

    def declare(self) -> list[Parameter]:
        return shared.design(shared.strata())

    def figures(self) -> dict[str, str]:
        return shared.design_figures()

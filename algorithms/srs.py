"""Simple random sampling in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Srs(Algorithm):
    section = "propose"
    keywords = tr("simple random sampling, stratified, random points, probability sample, plots")

    def displayName(self) -> str:
        return tr("Random sample")

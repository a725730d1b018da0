"""The local pivotal method in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Lpm(Algorithm):
    section = "propose"
    keywords = tr(
        "local pivotal method, spatially balanced, well spread, probability sample, plots"
    )

    def displayName(self) -> str:
        return tr("Well-spread sample (local pivotal method)")

"""The Fisher design in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Fisher(Algorithm):
    section = "propose"
    keywords = tr(
        "fisher information, d-optimal, variogram, range, nugget, covariance, noise, plots"
    )

    def displayName(self) -> str:
        return tr("Sites to learn the spatial pattern (Fisher design)")

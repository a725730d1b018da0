"""The change between two visits in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Change(Algorithm):
    section = "model"
    keywords = tr("growth, increment, remeasurement, permanent plots, monitoring, trend")

    def displayName(self) -> str:
        return tr("Estimate change between visits")

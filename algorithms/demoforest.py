"""The demo forest in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class DemoForest(Algorithm):
    section = "prepare"
    keywords = tr("demo, example, sample data, synthetic, simulated, tutorial, test")

    def displayName(self) -> str:
        return tr("Create a demo forest")

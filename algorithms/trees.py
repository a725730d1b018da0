"""Plot values from a tree list in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class Trees(Algorithm):
    section = "field"
    keywords = tr("tree list, tally, basal area, volume, biomass, prism, stand table, stock table")

    def displayName(self) -> str:
        return tr("Plot values from trees")

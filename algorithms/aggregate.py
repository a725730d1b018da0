"""Summarising points in cells in the toolbox."""

from __future__ import annotations

from typing import Any

from .shared.base import Algorithm
from .shared.resources import tr


class Aggregate(Algorithm):
    section = "model"
    keywords = tr("grid, bin, count points, summary statistics, anonymise, confidential, privacy")

    def displayName(self) -> str:
        return tr("Summarise points in cells")

    def problem(self, given: dict[str, Any]) -> str | None:
        return None if "CELL_SIZE" in given else tr("CELL_SIZE is 0. Give one, such as 200 m.")

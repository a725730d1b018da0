"""Filling under-represented strata, in the toolbox."""

from __future__ import annotations

from typing import Any

from .shared.base import Algorithm
from .shared.resources import tr


class FillStrata(Algorithm):
    section = "propose"
    keywords = tr("stratified, strata, augment, supplement, gaps, k-means, additional plots")

    def displayName(self) -> str:
        return tr("Fill under-represented strata")

    def problem(self, given: dict[str, Any]) -> str | None:
        if given.keys() >= {"STRATA", "STRATA_COUNT"}:
            return tr("Both STRATA and STRATA_COUNT are given. Clear one of them.")
        return super().problem(given)

"""The number of plots in the toolbox."""

from __future__ import annotations

from typing import Any

from .shared.base import Algorithm
from .shared.resources import tr


class SampleSize(Algorithm):
    section = "assess"
    keywords = tr("sample size, number of plots, precision, pilot, Neyman, cruise")

    def displayName(self) -> str:
        return tr("How many plots?")

    def problem(self, given: dict[str, Any]) -> str | None:
        if ("CV" in given) == ("PLOTS" in given):
            return tr("Give either pilot PLOTS or a CV.")
        return None

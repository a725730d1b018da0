"""The comparison of designs in the toolbox."""

from __future__ import annotations

from typing import Any

from .shared.base import Algorithm
from .shared.resources import tr


class Compare(Algorithm):
    section = "assess"
    keywords = tr("simulation, Monte Carlo, sample size, number of plots, precision, which design")

    def displayName(self) -> str:
        return tr("Compare designs")

    def problem(self, given: dict[str, Any]) -> str | None:
        if ("TRUTH" in given) == ("PLOTS" in given):
            return tr("Choose either TRUTH or PLOTS as the forest on which to try the designs.")
        if "PLOTS" in given and "FIELD" not in given:
            return tr("Choose the FIELD of PLOTS on which to try the designs.")
        return None

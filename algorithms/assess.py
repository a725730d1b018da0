"""Assessing a plot network, in the toolbox."""

from __future__ import annotations

from typing import Any

from .shared.base import Algorithm
from .shared.resources import tr
from .shared.validation import frame_problem


class Assess(Algorithm):
    section = "assess"
    keywords = tr(
        "coverage, balance, representative, extrapolation, area of applicability, network"
    )

    def displayName(self) -> str:
        return tr("Assess a plot network")

    def problem(self, given: dict[str, Any]) -> str | None:
        return frame_problem(given)

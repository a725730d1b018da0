"""Filling under-represented strata, in the toolbox."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class FillStrata(Algorithm):
    section = "propose"
    keywords = tr("stratified, strata, augment, supplement, gaps, k-means, additional plots")

    def displayName(self) -> str:
        return tr("Fill under-represented strata")

    def declare(self) -> list[Parameter]:
        own = [
            p.integer(
                "STRATA_COUNT",
                tr("Number of strata to make from the predictors"),
                None,
                2,
                hint=tr("If unset, one for every four plots, existing and new together."),
            ),
            p.raster(
                "STRATA",
                tr("Or a raster of your own strata"),
                hint=tr("A raster of classes, such as development class or site type."),
            ),
        ]
        return shared.design(own)

    def problem(self, given: dict[str, Any]) -> str | None:
        if given.keys() >= {"STRATA", "STRATA_COUNT"}:
            return tr("Both STRATA and STRATA_COUNT are given. Clear one of them.")
        return super().problem(given)

    def figures(self) -> dict[str, str]:
        return {
            **shared.design_figures(),
            "STRATA_FOUND": tr("Number of strata"),
            "UNSAMPLED_BEFORE": tr("Area in strata with no plot, before (%)"),
            "UNSAMPLED_AFTER": tr("Area in strata with no plot, with the new sites (%)"),
        }

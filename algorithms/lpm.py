"""The local pivotal method in the toolbox."""

from __future__ import annotations

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class Lpm(Algorithm):
    section = "propose"
    keywords = tr(
        "local pivotal method, spatially balanced, well spread, probability sample, plots"
    )

    def displayName(self) -> str:
        return tr("Well-spread sample (local pivotal method)")

    def declare(self) -> list[Parameter]:
        own = [
            p.choice(
                "SPREAD",
                tr("Spread the sites over"),
                ["predictors", "space", "both"],
                hint=tr(
                    "predictors: the kinds of forest that the rasters show. "
                    "space: the map. both: the two alike."
                ),
            ),
            p.choice(
                "EXISTING",
                tr("What to do about the existing plots"),
                ["exclude", "complement"],
                advanced=True,
                hint=tr(
                    "exclude: only keep sites off them. complement: also favour what they miss."
                ),
            ),
            p.raster(
                "SIZE",
                tr("Raster for unequal probabilities"),
                advanced=True,
                hint=tr(
                    "A pixel's chance is proportional to this, such as a map of expected volume."
                ),
            ),
            p.choice(
                "VARIANT",
                tr("Variant of the method"),
                ["fast", "lpm2", "lpm1"],
                advanced=True,
                hint=tr("All have exact probabilities. The published lpm2 and lpm1 are slower."),
            ),
        ]
        return shared.design([*own, *shared.strata()])

    def figures(self) -> dict[str, str]:
        return shared.design_figures()

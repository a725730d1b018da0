"""The parameters and figures of `lpm`."""

from __future__ import annotations

from .. import options
from .shared import design
from .shared import kinds as p
from .shared.kinds import Declaration, tr


def declare() -> Declaration:
    own = [
        p.choice(
            "SPREAD",
            tr("Spread the sites over"),
            options.SPREADS,
            hint=tr(
                "predictors: the kinds of forest that the rasters show. "
                "space: the map. both: the two alike."
            ),
        ),
        p.choice(
            "EXISTING",
            tr("What to do about the existing plots"),
            options.USES_OF_PLOTS,
            advanced=True,
            hint=tr(
                "exclude: only keep sites off them. complement: also favour what they miss, "
                "which serves a map but not the mean."
            ),
        ),
        p.raster(
            "SIZE",
            tr("Raster for unequal probabilities"),
            advanced=True,
            hint=tr("A pixel's chance is proportional to this, such as a map of expected volume."),
        ),
        p.choice(
            "VARIANT",
            tr("Variant of the method"),
            options.VARIANTS,
            advanced=True,
            hint=tr("All have exact probabilities. The published lpm2 and lpm1 are slower."),
        ),
    ]
    parameters = design.parameters([*own, *design.strata()])
    return Declaration(parameters, design.figures())

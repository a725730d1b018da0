"""Bayesian maximum variance inclusion in the toolbox."""

from __future__ import annotations

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class Bmvi(Algorithm):
    section = "propose"
    keywords = tr(
        "Bayesian maximum variance inclusion, uncertainty, active learning, adaptive, plots"
    )

    def displayName(self) -> str:
        return tr("Sites where the model is least certain (BMVI)")

    def declare(self) -> list[Parameter]:
        own = [
            shared.field(),
            p.flag(
                "IGNORE_OUTLIERS",
                tr("Ignore outliers such as clouds and water"),
                False,
                hint=tr("Keeps sites off places whose predictors are far from the plots' forest."),
            ),
            shared.model(tr("Model"), ["ridge", "mlp", "gp"]),
            p.choice(
                "SELECTION",
                tr("How to pick the sites"),
                ["sequential", "top"],
                advanced=True,
                hint=tr(
                    "Sequential allows for the sites already picked. Top, as published, does not, "
                    "and picks many that are alike."
                ),
            ),
        ]
        uncertainty = p.raster_output(
            "SD",
            tr("Uncertainty (standard deviation)"),
            hint=tr("The standard deviation of a new measurement, given the existing plots."),
        )
        return shared.design(own, needs_plots=True, outputs=[uncertainty])

    def figures(self) -> dict[str, str]:
        return {
            **shared.design_figures(),
            "SD_BEFORE": tr("Uncertainty of the model over the area, before"),
            "SD_AFTER": tr("Uncertainty of the model over the area, with the new sites"),
        }

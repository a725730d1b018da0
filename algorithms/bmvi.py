"""Bayesian maximum variance inclusion in the toolbox."""

from __future__ import annotations

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter, tr


class Bmvi(Algorithm):
    section = "propose"
    keywords = "Bayesian maximum variance inclusion, uncertainty, active learning, adaptive, plots"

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
            p.choice(
                "MODEL",
                tr("Model"),
                ["ridge", "mlp", "gp"],
                advanced=True,
                hint=tr(
                    "Linear regression, a small neural network, or a Gaussian process, which also "
                    "uses position."
                ),
            ),
            p.choice(
                "SELECTION",
                tr("Selection"),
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
            tr("Uncertainty"),
            hint=tr("The standard deviation of a new measurement, given the existing plots."),
        )
        return shared.design(own, needs_plots=True, outputs=[uncertainty])

    def figures(self) -> dict[str, str]:
        return {
            **shared.design_figures(),
            "SD_BEFORE": tr("Uncertainty of the model over the area, before"),
            "SD_AFTER": tr("Uncertainty of the model over the area, with the new sites"),
        }

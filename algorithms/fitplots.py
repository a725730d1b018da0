"""Mapping from plots in the toolbox."""

from __future__ import annotations

from . import mapping, shared
from . import parameters as p
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class FitPlots(Algorithm):
    section = "model"
    keywords = tr(
        "kriging, interpolate, Gaussian process, regression, predict, wall-to-wall, surface"
    )

    def displayName(self) -> str:
        return tr("Map from plots")

    def declare(self) -> list[Parameter]:
        return [
            shared.plots(tr("Measured plots"), optional=False),
            shared.field(),
            shared.rasters(),
            shared.area(),
            shared.model(tr("Model"), ["gp", "ridge", "mlp"], advanced=False),
            shared.noise(),
            *mapping.targets(),
            shared.kernel(),
            p.field(
                "REPLICATES_FIELD",
                tr("Number of measurements behind each value"),
                "PLOTS",
                advanced=True,
                hint=tr("For values that are means of subplots or of visits. For gp only."),
            ),
            shared.mask(),
            shared.class_rasters(),
            *shared.predictor_fields("PLOTS"),
            shared.seed(),
            shared.scheduler(),
            *mapping.outputs(),
            p.raster_output("NOISE_SD", tr("Scatter of plots (standard deviation)")),
            shared.report(),
            shared.package(),
        ]

    def figures(self) -> dict[str, str]:
        return {"PLOT_COUNT": tr("Number of plots in the fit"), **mapping.figures()}

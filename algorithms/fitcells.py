"""Mapping from cells in the toolbox."""

from __future__ import annotations

from . import mapping, shared
from . import parameters as p
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class FitCells(Algorithm):
    section = "model"
    keywords = tr("downscale, area-to-point kriging, Gaussian process, stands, density, surface")

    def displayName(self) -> str:
        return tr("Map from cells")

    def declare(self) -> list[Parameter]:
        return [
            *_table(),
            p.choice(
                "LIKELIHOOD",
                tr("Kind of data"),
                ["gaussian", "poisson", "bernoulli", "gamma", "laplace"],
                hint=tr(
                    "gaussian: measurements. poisson: counts. bernoulli: proportions. "
                    "gamma: skewed amounts. laplace: medians."
                ),
            ),
            shared.rasters(),
            *mapping.targets(),
            shared.area(advanced=True),
            shared.mask(),
            shared.class_rasters(),
            *_model(),
            p.layer(
                "ORIGINAL_POINTS",
                tr("Points behind the cells"),
                [p.POINTS],
                all_fields=False,
                advanced=True,
                hint=tr(
                    "Only to report the bound η on what summarising loses. Not used in the fit."
                ),
            ),
            shared.scheduler(),
            *mapping.outputs(),
            shared.report(),
            shared.package(),
        ]

    def figures(self) -> dict[str, str]:
        return {
            "CELL_COUNT": tr("Number of cells in the fit"),
            **mapping.figures(),
            "CELL_RATIO": tr("Cell width over length scale"),
            "KERNEL_ERROR": tr("Kernel error β, from 0 to 1"),
        }


def _table() -> list[Parameter]:
    return [
        p.layer(
            "CELLS",
            tr("Cells"),
            [p.POLYGONS, p.POINTS],
            optional=False,
            hint=tr("Grid squares, stands or other polygons, or the centres of a regular grid."),
        ),
        p.field(
            "VALUE_FIELD",
            tr("Mean in each cell"),
            "CELLS",
            "mean",
            hint=tr("For a map of points per hectare, choose the same field here and below."),
        ),
        p.field(
            "COUNT_FIELD",
            tr("Number of observations in each cell"),
            "CELLS",
            "n",
            hint=tr("Without it, each value is taken to hold for its whole cell."),
        ),
        p.field(
            "VARIANCE_FIELD",
            tr("Variance in each cell"),
            "CELLS",
            "variance",
            hint=tr("The sample variance. With it, the uncertainty is much better known."),
        ),
    ]


def _model() -> list[Parameter]:
    return [
        shared.kernel(),
        p.choice(
            "SUPPORT",
            tr("What a value stands for"),
            ["cell", "point"],
            advanced=True,
            hint=tr("The whole cell, or its centre as in the published method."),
        ),
        p.choice(
            "REFINEMENT",
            tr("Refinement for sparse data"),
            ["moments", "laplace", "none"],
            advanced=True,
            hint=tr("Corrects cells with few counts. The published method has none."),
        ),
        p.number(
            "POWER",
            tr("Power of the mean in the variance"),
            None,
            advanced=True,
            hint=tr("Variance = dispersion × mean^power. If unset, 1 for poisson and 2 for gamma."),
        ),
        p.number(
            "DISPERSION",
            tr("Dispersion"),
            None,
            advanced=True,
            hint=tr("The factor on an observation's variance. If unset, it is fitted."),
        ),
    ]

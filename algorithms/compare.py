"""The comparison of designs in the toolbox."""

from __future__ import annotations

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter, tr


class Compare(Algorithm):
    section = "assess"
    keywords = "simulation, Monte Carlo, sample size, number of plots, precision, which design"

    def displayName(self) -> str:
        return tr("Compare designs")

    def declare(self) -> list[Parameter]:
        return [
            shared.rasters(),
            p.raster(
                "TRUTH",
                tr("Raster to take as the truth"),
                hint=tr("Such as lidar height or an earlier volume map. Or give measured plots."),
            ),
            shared.plots(tr("Or measured plots to take as the forest")),
            shared.field(optional=True),
            p.choice(
                "DESIGNS",
                tr("Designs"),
                ["srs", "lpm", "quadrature", "bmvi", "bmvi_top", "fillstrata", "fisher"],
                chosen=["srs", "lpm", "quadrature", "bmvi"],
                hint=tr("Random sampling (srs) is always tried. The published BMVI is bmvi_top."),
            ),
            *_experiment(),
            shared.area(advanced=True),
            shared.mask(),
            shared.class_rasters(),
            *shared.predictor_fields("PLOTS"),
            shared.seed(),
            shared.scheduler(),
            p.layer_output("OUTPUT", tr("Comparison"), p.TABLE, main=True),
            shared.report(),
            shared.package(),
        ]

    def figures(self) -> dict[str, str]:
        return {"PLOTS_NEEDED": tr("Plots needed for the precision, with the best design")}

    def texts(self) -> dict[str, str]:
        return {
            "BEST_FOR_MEAN": tr("Design to use for the mean"),
            "BEST_FOR_VARIANCE": tr("Design to use for the variance"),
            "BEST_FOR_MAP": tr("Design to use for the map"),
            "RECOMMENDATION": tr("Recommendation"),
        }


def _experiment() -> list[Parameter]:
    return [
        p.integer(
            "PRIOR_COUNT",
            tr("Number of plots measured before"),
            20,
            hint=tr("Drawn at random in each repeat, and the same for all designs."),
        ),
        p.integer("COUNT", tr("Number of new sites"), 30, 1, hint=tr("Added by each design.")),
        p.number(
            "PRECISION",
            tr("Wanted precision of the mean (± %)"),
            10,
            0.01,
            100,
            decimals=2,
            advanced=True,
            hint=tr("Half the width of the 95% interval. The report says how many plots it takes."),
        ),
        p.choice(
            "MODEL",
            tr("Model"),
            ["ridge", "mlp", "gp"],
            advanced=True,
            hint=tr("Makes the estimates and the map, and guides BMVI. Ridge is the fastest."),
        ),
        p.integer(
            "REPEATS",
            tr("Number of repeats"),
            200,
            10,
            advanced=True,
            hint=tr("Four times as many show differences half as large."),
        ),
    ]

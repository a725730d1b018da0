"""The comparison of designs in the toolbox."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class Compare(Algorithm):
    section = "assess"
    keywords = tr("simulation, Monte Carlo, sample size, number of plots, precision, which design")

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
                tr("Designs to compare"),
                ["srs", "lpm", "quadrature", "bmvi", "bmvi_top", "fillstrata", "fisher"],
                chosen=["srs", "lpm", "quadrature", "bmvi"],
                hint=tr(
                    "srs: random, always tried. lpm: well spread. quadrature: for the area mean. "
                    "bmvi: where the model is least certain (bmvi_top: as published). "
                    "fillstrata: under-represented strata. fisher: to learn the spatial pattern."
                ),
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

    def problem(self, given: dict[str, Any]) -> str | None:
        if ("TRUTH" in given) == ("PLOTS" in given):
            return tr("Choose either TRUTH or PLOTS as the forest on which to try the designs.")
        if "PLOTS" in given and "FIELD" not in given:
            return tr("Choose the FIELD of PLOTS on which to try the designs.")
        return None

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
        shared.model(
            tr("Model"),
            ["ridge", "mlp", "gp"],
            tr("Makes the estimates and the map, and guides BMVI. Ridge is the fastest."),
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

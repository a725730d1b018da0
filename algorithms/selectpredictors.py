"""Selection of predictors in the toolbox."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class SelectPredictors(Algorithm):
    section = "prepare"
    keywords = tr("feature selection, variable selection, forward, ridge, cross-validation, bands")

    def displayName(self) -> str:
        return tr("Select the best predictors")

    def declare(self) -> list[Parameter]:
        return [
            shared.plots(tr("Measured plots"), optional=False),
            shared.field(),
            shared.rasters(),
            p.integer(
                "COUNT",
                tr("Greatest number of predictors to choose"),
                10,
                1,
                50,
                hint=tr("Fewer are chosen if further ones do not lower the error."),
            ),
            *shared.predictor_fields("PLOTS"),
            shared.class_rasters(),
            p.field(
                "CLUSTER_FIELD",
                tr("Cluster of each plot"),
                "PLOTS",
                advanced=True,
                hint=tr(
                    "Clusters are held out whole. If unset, they are found from the positions."
                ),
            ),
            shared.seed(),
            p.layer_output("OUTPUT", tr("Ranking of predictors"), p.TABLE, main=True),
            p.raster_output("RASTER", tr("Chosen predictors"), made=True),
            shared.report(),
            shared.package(),
        ]

    def problem(self, given: dict[str, Any]) -> str | None:
        if given.keys() & {"RASTERS", "CLASS_RASTERS", "PREDICTOR_FIELDS", "CLASS_FIELDS"}:
            return None
        return tr("There is nothing to choose from. Give RASTERS or PREDICTOR_FIELDS.")

    def figures(self) -> dict[str, str]:
        return {
            "CHOSEN_COUNT": tr("Number of predictors chosen"),
            "RMSE": tr("Nested error of selection (RMSE)"),
            "RMSE_ALL": tr("Error with all predictors (RMSE)"),
            "GAIN_SE": tr("Standard error of the difference between the two errors"),
        }

    def texts(self) -> dict[str, str]:
        return {"CHOSEN": tr("Names of the chosen predictors")}

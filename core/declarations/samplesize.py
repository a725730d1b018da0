"""The parameters and figures of `samplesize`."""

from __future__ import annotations

from .shared import common
from .shared import kinds as p
from .shared.kinds import Declaration, tr


def declare() -> Declaration:
    parameters = [
        common.precision(),
        p.layer(
            "PLOTS",
            tr("Pilot plots"),
            [p.TABLE],
            hint=tr("Some plots of this forest or a similar one. A plain table will do."),
        ),
        common.field(optional=True),
        p.number(
            "CV",
            tr("Or the coefficient of variation (%)"),
            None,
            limits=(0.01, 10_000),
            decimals=1,
            hint=tr("The standard deviation among plots, in per cent of their mean."),
        ),
        common.rasters(),
        *common.strata_layer(advanced=False),
        common.confidence(),
        common.strata_raster(tr("Their areas and the pilot's spread in each share out the plots.")),
        p.field(
            "STRATUM_FIELD",
            tr("Or the stratum of each pilot plot"),
            "PLOTS",
            advanced=True,
            hint=tr("Without a map of them, the strata are taken to be as large as their shares."),
        ),
        p.field(
            "CLUSTER_FIELD",
            tr("Cluster of each pilot plot"),
            "PLOTS",
            advanced=True,
            hint=tr("Give it if the new plots will be in such clusters too."),
        ),
        common.area(advanced=True),
        common.mask(),
        common.class_rasters(),
        *common.predictor_fields("PLOTS"),
        p.layer_output("OUTPUT", tr("Plots by stratum"), p.TABLE),
        common.report(),
        common.package(),
    ]
    figures = {
        "PLOTS_NEEDED": tr("Plots needed"),
        **common.range_of_plots(),
        "CV_USED": tr("Coefficient of variation left by strata and predictors (%)"),
    }
    return Declaration(parameters, figures, {"RECOMMENDATION": tr("Recommendation")})

"""The parameters and figures of `estimate`."""

from __future__ import annotations

from .. import options
from .shared import common
from .shared import kinds as p
from .shared.kinds import Declaration, Parameter, tr


def declare() -> Declaration:
    parameters = [
        common.plots(tr("Measured plots"), optional=False),
        common.field(),
        common.rasters(),
        common.area(),
        p.layer(
            "DOMAINS",
            tr("Parts of the area to estimate too"),
            [p.POLYGONS],
            all_fields=False,
            hint=tr("Stands, estates or districts. Each gets a row of its own."),
        ),
        p.field(
            "DOMAIN_FIELD",
            tr("Name of each part"),
            "DOMAINS",
            hint=tr("Polygons with the same name are estimated together."),
        ),
        p.choice(
            "PER",
            tr("The variable is an amount per"),
            options.PER_UNITS,
            hint=tr("Turns the mean into a total. Candidate points count as one each."),
        ),
        *_estimator(),
        *_design_fields(),
        *common.study(),
        common.seed(),
        common.scheduler(),
        p.layer_output("OUTPUT", tr("Estimates"), p.TABLE, main=True),
        common.report(),
        common.package(),
    ]
    figures = {
        "MEAN": tr("Mean of the whole area"),
        "MEAN_SE": tr("Standard error of the mean"),
        "MEAN_LOWER": tr("Lower end of the mean's 95% interval"),
        "MEAN_UPPER": tr("Upper end of the mean's 95% interval"),
        "TOTAL": tr("Total of the whole area"),
        "TOTAL_SE": tr("Standard error of the total"),
        "VARIANCE": tr("Population variance"),
        "PLOT_COUNT": tr("Number of plots used"),
    }
    texts = {"ESTIMATOR_USED": tr("Estimator used for the whole area")}
    return Declaration(parameters, figures, texts)


def _estimator() -> list[Parameter]:
    return [
        p.choice(
            "ESTIMATOR",
            tr("Estimator"),
            options.ESTIMATORS,
            advanced=True,
            hint=tr(
                "Auto picks a valid one. Horvitz-Thompson (ht) and regression need a probability "
                "sample; the model-based one takes any plots."
            ),
        ),
        common.model(tr("Model of the model-based estimator"), "gp"),
        p.choice(
            "SPREAD",
            tr("A well-spread sample was spread over"),
            options.SPREADS,
            advanced=True,
            hint=tr("As set when the sites were proposed. It affects only standard errors."),
        ),
    ]


def _design_fields() -> list[Parameter]:
    return [
        p.field(
            "WEIGHT_FIELD",
            tr("Weight of each plot, if designed elsewhere"),
            "PLOTS",
            advanced=True,
            hint=tr("The area that each plot stands for. PlotScout's own sites need none."),
        ),
        p.field(
            "STRATUM_FIELD",
            tr("Stratum of each plot"),
            "PLOTS",
            advanced=True,
            hint=tr("The strata of the design. If unset, a field named stratum is used."),
        ),
        p.field(
            "CLUSTER_FIELD",
            tr("Cluster of each plot"),
            "PLOTS",
            advanced=True,
            hint=tr("Plots that were placed as a group. If unset, a field cluster_id is used."),
        ),
    ]

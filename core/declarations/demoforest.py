"""The parameters and figures of `demoforest`."""

from __future__ import annotations

from .shared import common
from .shared import kinds as p
from .shared.kinds import Declaration, tr


def declare() -> Declaration:
    parameters = [
        common.seed(advanced=False),
        p.layer(
            "SITES",
            tr("Sites at which to list the trees"),
            [p.POINTS],
            advanced=True,
            hint=tr("With the same seed, this stands in for a crew. If unset, the field plots."),
        ),
        p.number(
            "YEARS",
            tr("Years that those trees have grown since"),
            0,
            limits=(0, 50),
            decimals=1,
            advanced=True,
            is_added=True,
            hint=tr("For a second visit. Nothing else in the forest changes."),
        ),
        p.raster_output("OUTPUT", tr("Predictors"), main=True),
        p.layer_output("PLOTS", tr("Field plots"), p.POINTS, made=True),
        p.layer_output("AREA", tr("Study area"), p.POLYGONS, made=True),
        p.layer_output("ROADS", tr("Roads"), p.LINES, made=True),
        p.raster_output("TRUTH", tr("True volume"), made=True),
        p.layer_output("POINTS", tr("Many measured points"), p.POINTS),
        p.layer_output("STANDS", tr("Stands"), p.POLYGONS),
        p.layer_output("TREES", tr("Trees on plots of 200 m²"), p.TABLE),
        p.raster_output("STRATA", tr("Site types")),
        p.raster_output("IMAGE", tr("Aerial image")),
        p.file_output("LIDAR", tr("Lidar tile"), tr("LAZ files (*.laz);;LAS files (*.las)")),
        common.package(),
    ]
    figures = {"TRUE_MEAN": tr("True mean volume in the study area (m³/ha)")}
    return Declaration(parameters, figures)

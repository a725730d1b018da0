"""The demo forest in the toolbox."""

from __future__ import annotations

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class DemoForest(Algorithm):
    section = "prepare"
    keywords = tr("demo, example, sample data, synthetic, simulated, tutorial, test")

    def displayName(self) -> str:
        return tr("Create a demo forest")

    def declare(self) -> list[Parameter]:
        return [
            shared.seed(advanced=False),
            p.raster_output("OUTPUT", tr("Predictors"), main=True),
            p.layer_output("PLOTS", tr("Field plots"), p.POINTS, made=True),
            p.layer_output("AREA", tr("Study area"), p.POLYGONS, made=True),
            p.layer_output("ROADS", tr("Roads"), p.LINES, made=True),
            p.raster_output("TRUTH", tr("True volume"), made=True),
            p.layer_output("POINTS", tr("Many measured points"), p.POINTS),
            p.layer_output("STANDS", tr("Stands"), p.POLYGONS),
            p.raster_output("STRATA", tr("Site types")),
            p.raster_output("IMAGE", tr("Aerial image")),
            p.file_output("LIDAR", tr("Lidar tile"), tr("LAZ files (*.laz);;LAS files (*.las)")),
            shared.package(),
        ]

    def figures(self) -> dict[str, str]:
        return {"TRUE_MEAN": tr("True mean volume in the study area (m³/ha)")}

"""The parameters and figures of `lidarfeatures`."""

from __future__ import annotations

from .. import options
from .shared import kinds as p
from .shared import predictor_cells
from .shared.kinds import Declaration, Parameter, tr


def declare() -> Declaration:
    parameters = [
        p.files("INPUT", tr("LAS or LAZ tiles"), hint=tr("One or many, without buffers.")),
        predictor_cells.size(tr("If unset: the matched raster's pixel, else 16 m.")),
        p.raster(
            "TERRAIN",
            tr("Terrain raster, if heights are not normalised"),
            hint=tr("Ground elevation in the unit of the points. It is subtracted from them."),
        ),
        predictor_cells.snap(),
        p.number(
            "CANOPY_HEIGHT",
            tr("Lowest height of canopy (m)"),
            2.0,
            decimals=2,
            hint=tr("Returns below this count as ground and undergrowth."),
        ),
        *_advanced(),
        *predictor_cells.outputs(tr("Lidar predictors")),
    ]
    figures = {**predictor_cells.figures(), "POINT_COUNT": tr("Number of points used")}
    return Declaration(parameters, figures)


def _advanced() -> list[Parameter]:
    return [
        p.integer(
            "MIN_COUNT",
            tr("Least number of returns in a cell"),
            5,
            least=1,
            advanced=True,
            hint=tr("Cells with fewer, as on water or at the edge of the scan, are nodata."),
        ),
        p.crs(
            "CRS",
            tr("Coordinate system of the tiles"),
            advanced=True,
            hint=tr("Only for files that state none, or a wrong one."),
        ),
        p.choice(
            "HEIGHT_UNIT",
            tr("Unit of the heights"),
            options.HEIGHT_UNITS,
            advanced=True,
            hint=tr("By default the one that the files state, or else that of their coordinates."),
        ),
        p.flag(
            "CHECK_HEIGHTS",
            tr("Check that the ground is at height 0"),
            True,
            advanced=True,
            hint=tr("Turn this off for normalised tiles whose ground points were removed."),
        ),
        p.flag(
            "KEEP_STRUCTURES",
            tr("Use points on buildings, power lines and bridges"),
            False,
            advanced=True,
            is_added=True,
            hint=tr("These are classes 6 and 13 to 17, which would count as canopy."),
        ),
    ]

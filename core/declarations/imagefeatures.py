"""The parameters and figures of `imagefeatures`."""

from __future__ import annotations

from .. import options
from .shared import common, predictor_cells
from .shared import kinds as p
from .shared.kinds import Declaration, Parameter, tr


def declare() -> Declaration:
    parameters = [
        p.raster(
            "INPUT",
            tr("Image or canopy height raster"),
            optional=False,
            hint=tr("All bands are used. For many image tiles, build a virtual raster first."),
        ),
        predictor_cells.size(
            tr("If unset: the matched raster's pixel, else about 16 m in whole pixels.")
        ),
        p.choices(
            "FEATURES",
            tr("Predictors to compute"),
            options.FEATURE_GROUPS,
            options.FEATURE_GROUPS,
            hint=tr("Mean and spread of each band; NDVI and band ratios; eleven textures."),
        ),
        p.band(
            "NIR_BAND",
            tr("Near-infrared band"),
            "INPUT",
            hint=tr("For the indices. A band named nir is found without this."),
        ),
        p.band(
            "RED_BAND",
            tr("Red band"),
            "INPUT",
            hint=tr("For the indices. A band named red is found without this."),
        ),
        p.band(
            "GREEN_BAND",
            tr("Green band"),
            "INPUT",
            hint=tr("For the indices. A band named green is found without this."),
        ),
        predictor_cells.snap(),
        *_textures(),
        common.scheduler(),
        *predictor_cells.outputs(tr("Image predictors")),
    ]
    return Declaration(parameters, predictor_cells.figures())


def _textures() -> list[Parameter]:
    span = tr("Set both to compare images. If unset, each band's 1st and 99th percentiles.")
    return [
        p.integer(
            "GREY_LEVELS",
            tr("Grey levels for textures"),
            32,
            limits=(2, 256),
            advanced=True,
            hint=tr("Fewer levels suit cells with few pixels."),
        ),
        p.integer(
            "TEXTURE_OFFSET",
            tr("Distance for textures (pixels)"),
            1,
            least=1,
            advanced=True,
            hint=tr("How far apart the compared pixels are, along rows, columns and diagonals."),
        ),
        p.number(
            "GREY_MIN",
            tr("Value where grey levels start"),
            None,
            least=-1e12,
            advanced=True,
            hint=span,
        ),
        p.number(
            "GREY_MAX",
            tr("Value where grey levels end"),
            None,
            least=-1e12,
            advanced=True,
            hint=span,
        ),
    ]

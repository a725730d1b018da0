"""Predictors from an image in the toolbox."""

from __future__ import annotations

from . import cell_parameters, shared
from . import parameters as p
from .base import Algorithm
from .parameters import Parameter
from .resources import tr

_GROUPS = ("statistics", "indices", "textures")


class ImageFeatures(Algorithm):
    section = "prepare"
    keywords = tr(
        "aerial, satellite, orthophoto, canopy height, CHM, NDVI, texture, Haralick, GLCM"
    )

    def displayName(self) -> str:
        return tr("Predictors from an image")

    def declare(self) -> list[Parameter]:
        named = tr("For the indices. A band named {} is found without this.")
        return [
            p.raster(
                "INPUT",
                tr("Image or canopy height raster"),
                optional=False,
                hint=tr("All bands are used. For many image tiles, build a virtual raster first."),
            ),
            cell_parameters.size(
                tr("If unset: the matched raster's pixel, else about 16 m in whole pixels.")
            ),
            p.choice(
                "FEATURES",
                tr("Predictors to compute"),
                _GROUPS,
                chosen=_GROUPS,
                hint=tr("Mean and spread of each band; NDVI and band ratios; eleven textures."),
            ),
            p.band("NIR_BAND", tr("Near-infrared band"), "INPUT", hint=named.format("nir")),
            p.band("RED_BAND", tr("Red band"), "INPUT", hint=named.format("red")),
            p.band("GREEN_BAND", tr("Green band"), "INPUT", hint=named.format("green")),
            cell_parameters.snap(),
            *_textures(),
            shared.scheduler(),
            *cell_parameters.outputs(tr("Image predictors")),
        ]

    def figures(self) -> dict[str, str]:
        return cell_parameters.figures()


def _textures() -> list[Parameter]:
    span = tr("Set both to compare images. If unset, each band's 1st and 99th percentiles.")
    return [
        p.integer(
            "GREY_LEVELS",
            tr("Grey levels for textures"),
            32,
            2,
            256,
            advanced=True,
            hint=tr("Fewer levels suit cells with few pixels."),
        ),
        p.integer(
            "TEXTURE_OFFSET",
            tr("Distance for textures (pixels)"),
            1,
            1,
            advanced=True,
            hint=tr("How far apart the compared pixels are, along rows, columns and diagonals."),
        ),
        p.number(
            "GREY_MIN", tr("Value where grey levels start"), None, -1e12, advanced=True, hint=span
        ),
        p.number(
            "GREY_MAX", tr("Value where grey levels end"), None, -1e12, advanced=True, hint=span
        ),
    ]

"""Predictors from an image in the toolbox."""

from __future__ import annotations

from .shared.base import Algorithm
from .shared.resources import tr


class ImageFeatures(Algorithm):
    section = "prepare"
    keywords = tr(
        "aerial, satellite, orthophoto, canopy height, CHM, NDVI, texture, Haralick, GLCM"
    )

    def displayName(self) -> str:
        return tr("Predictors from an image")

"""Strata that are polygons, read as a raster of strata is, and the names of any strata."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats
from ..geo.layer import as_column
from ..geo.owners import Owners
from ..geo.pixel_grid import Grid, Window
from ..geo.region import Region
from ..geo.stack import RasterStack


class PolygonStrata:
    """Stratum i, counted from 0, is `polygons[i]` and has the name `names[i]`.

    A pixel is in the stratum of its centre. Where strata overlap, the smaller one has the ground.
    """

    def __init__(
        self, names: Sequence[str], polygons: Sequence[Sequence[BaseGeometry]], grid: Grid | None
    ) -> None:
        self.names, self.polygons, self._owners = list(names), polygons, Owners(polygons)
        sizes = [sum(polygon.area for polygon in own) for own in polygons]
        self._regions = [
            (code, region, window)
            for code in np.argsort(sizes, kind="stable")[::-1].tolist()
            if grid and polygons[code]
            if (window := grid.window((region := Region(polygons[code], grid)).bounds))
        ]

    def read(self, window: Window) -> Floats:
        """Return the strata (1, height, width) of a window of the grid, NaN where there is none."""
        codes = np.full(window[2:], np.nan)
        for code, region, reach in self._regions:
            if part := reach.clip(window):
                codes[part.within(window)][region.pixels(part)] = code
        return codes[None]

    def sample(self, xy: Floats) -> Floats:
        """Return the strata (n, 1) of points, NaN where there is none."""
        owners = self._owners(xy)
        return np.where(owners < 0, np.nan, owners)[:, None]


def stratum_names(strata: RasterStack | PolygonStrata | None, codes: Floats) -> list[str]:
    """Name the strata of these codes, as a message or a report does."""
    if isinstance(strata, PolygonStrata):
        return [strata.names[int(code)] for code in codes]
    return [f"{code:g}" for code in codes]


def stratum_field(strata: RasterStack | PolygonStrata | None, codes: Floats) -> Any:
    """Return the same as a field, of whole numbers if all the names are such."""
    if not isinstance(strata, PolygonStrata):
        return codes.astype(np.int64 if (codes == codes.round()).all() else float)
    names = stratum_names(strata, codes)
    is_whole = all(each.isdecimal() and each == str(int(each))[:18] for each in strata.names)
    return as_column([int(each) for each in names] if is_whole else names)

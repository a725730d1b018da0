"""Laying a frame over a grid or over points, within the area and the mask."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from shapely.geometry import Polygon

from ..errors import PlotScoutError
from ..geo.ground import Ground
from ..geo.layer import Layer
from ..geo.pixel_grid import Bounds, Grid, Window, round_size
from ..geo.projections import CHECK_PLACE
from ..geo.raster import Raster
from ..geo.region import Region, open_region
from ..geo.stack import RasterStack
from ..progress import Progress
from .constraints import Constraint, InMask, InRegion
from .frame import Frame
from .places import Pixels, Points

_AREA_PIXELS = 250_000


def build_frame(
    points: Points | None,
    ground: Ground,
    grid: Grid | None,
    stack: RasterStack | None,
    area: Layer | None,
    singles: Mapping[str, Raster],
    progress: Progress,
) -> Frame | None:
    """Return the frame of the points, or else of the grid's pixels, if there is either."""
    roles = {
        name: RasterStack.of([singles[name]], grid)
        for name in singles.keys() & {"MASK", "STRATA", "SIZE"}
    }
    limits: list[Constraint] = []
    window = grid.whole if grid else None
    if area is not None:
        area.bounds()
        region = open_region(area, grid, progress)
        limits.append(InRegion("outside AREA", region, wanted=True))
        window = (
            _area_window(area.name, region, grid, progress) if grid and points is None else None
        )
    if "MASK" in roles:
        limits.append(InMask("outside MASK", roles["MASK"]))
    rules = stack, roles.get("STRATA"), roles.get("SIZE"), tuple(limits)
    if points is not None:
        return Frame(points.blocks(), ground, None, *rules)
    if grid is None or window is None:
        return None
    blocks = [Pixels(grid, each) for each in (stack.blocks(window) if stack else window.blocks())]
    unlisted = grid.height * grid.width - window.height * window.width
    return Frame(blocks, ground, grid, *rules, unlisted=unlisted)


def grid_over(layers: Mapping[str, Layer], progress: Progress) -> Grid | None:
    """Return a grid for a study that has an AREA, but no raster and no CANDIDATES."""
    if "AREA" not in layers or "CANDIDATES" in layers:
        return None
    bounds = layers["AREA"].bounds()
    size = round_size(bounds, _AREA_PIXELS)
    progress.info(f"With no raster, the area is divided into pixels of {size:g} map units.")
    return Grid.covering(bounds, size, layers["AREA"].crs)


def off_raster(name: str, own: Bounds, raster: Bounds) -> PlotScoutError:
    """Return the error for a layer that lies wholly outside the raster."""
    return PlotScoutError(
        f"All of {name!r} is outside the raster. It spans {own}, and the raster spans {raster}. "
        f"{CHECK_PLACE}"
    )


def _area_window(name: str, region: Region, grid: Grid, progress: Progress) -> Window:
    window = grid.window(region.bounds)
    if window is None:
        raise off_raster(name, region.bounds, grid.bounds)
    whole = sum(polygon.area for polygon in region.polygons)
    pixels = whole / grid.pixel_area
    if pixels < 0.999:
        raise PlotScoutError(
            f"{name!r} covers only {pixels:.2g} of a pixel. Give an AREA that is larger than a "
            "pixel, or finer rasters."
        )
    corners = grid.to_map(np.array([0, 0, 1, 1]) * grid.height, np.array([0, 1, 1, 0]) * grid.width)
    outline = Polygon(corners)
    beyond = sum(
        each.difference(outline).area for each in region.polygons if not outline.contains(each)
    )
    if beyond > 0.01 * whole:
        progress.warn(
            f"{beyond / whole:.0%} of {name!r} lies beyond the first raster, or the extent mapped. "
            "Sites, maps and totals are for the rest only."
        )
    return window

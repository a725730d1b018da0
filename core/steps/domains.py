"""The parts of an area that get estimates of their own, and the pixels that lie in each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from shapely.geometry import MultiPolygon
from shapely.geometry.base import BaseGeometry
from shapely.prepared import prep

from ..arrays import Floats, Ints
from ..errors import PlotScoutError
from ..frame.frame import Block, Candidates, Frame, uniform_keys
from ..frame.places import Pixels, Points
from ..geo.coverage import covered_shares, pixel_edges
from ..geo.layer import Layer, as_text
from ..geo.pixel_grid import Bounds, Window
from ..geo.region import Region, dissolve, feature_polygons, polygons_of
from ..progress import Progress
from ..run.run import Run

MAX_DOMAINS = 20_000

_KEPT_VALUES = 1 << 23
_LEAST_KEPT, _MOST_KEPT = 64, 32_768


@dataclass(frozen=True)
class Outline:
    """A domain on the map. If it has pixels, `edges` bound its part of AREA, within `window`.

    `is_whole` if that part is all of AREA.
    """

    name: str
    region: Region
    window: Window | None = None
    edges: Floats | None = None
    is_whole: bool = False


@dataclass(frozen=True)
class Content:
    """How many `units` of the frame lie in a domain, and all or a random `pool` of them.

    `size` is the domain's square metres with data, or its number of candidate points.
    """

    units: int
    pool: Candidates
    size: float


def open_domains(
    layer: Layer, field: str | None, frame: Frame | None, progress: Progress
) -> list[Outline]:
    """Return an outline for each feature of DOMAINS, or for each value of its `field`."""
    if not any(layer.shapes or ()):
        layer.bounds()
    names = as_text(layer.column(field) if field else layer.ids)
    grouped: dict[str, list[BaseGeometry]] = {}
    for name, polygons in zip(names, feature_polygons(layer, progress)):
        grouped.setdefault(name, []).extend(polygons)
    if len(grouped) > MAX_DOMAINS:
        raise PlotScoutError(
            f"DOMAINS has {len(grouped):,} parts, and the limit is {MAX_DOMAINS:,}. Group them "
            "with DOMAIN_FIELD, or estimate for some at a time."
        )
    grid, outlines = frame.grid if frame else None, []
    area = _Cutter(frame.outline.parts) if frame and frame.outline else None
    for name, polygons in grouped.items():
        progress.check()
        merged = dissolve(polygons)
        outline = Outline(name, Region(merged, None))
        if grid and (inside := area.cut(merged) if area else merged):
            edges = pixel_edges(inside, grid)[0]
            window = grid.window_of(edges[:, 0, ::-1].T)
            is_whole = bool(area and math.isclose(area.size, sum(part.area for part in inside)))
            outline = Outline(name, outline.region, window, edges, is_whole)
        outlines.append(outline)
    return outlines


class _Cutter:
    """Cuts polygons to an area. Most lie wholly inside, which is quick to tell."""

    def __init__(self, parts: Sequence[BaseGeometry]) -> None:
        self._region, self._whole = Region(parts, None), prep(MultiPolygon(list(parts)))
        self.size = sum(part.area for part in parts)

    def cut(self, polygons: Sequence[BaseGeometry]) -> list[BaseGeometry]:
        inside = []
        for polygon in polygons:
            if self._whole.contains(polygon):
                inside.append(polygon)
            else:
                for part in self._region.near(Bounds(*polygon.bounds)):
                    inside += polygons_of(polygon.intersection(part))
        return inside


def draw_contents(
    run: Run, frame: Frame, outlines: Sequence[Outline], predictors: int, progress: Progress
) -> list[Content | None]:
    """Stream the frame, and keep the units of each domain that have the least random keys."""
    size = int(np.clip(_KEPT_VALUES // (len(outlines) * (predictors + 4)), _LEAST_KEPT, _MOST_KEPT))
    contents: list[Content | None] = [None] * len(outlines)
    rules, guests = replace(frame, blocks=()), _guests(run, frame, progress.part(0, 0.1))
    if frame.outline:
        # The domains are cut to AREA, and may have a share of pixels whose centres are outside.
        frame = replace(frame.as_pixels(), limits=frame.limits[1:])
    gather = partial(_in_block, rules, guests, outlines, size, run.seed)
    for found in frame.scan(gather, run.workers, progress.part(0.1, 1)):
        for number, content in found.items():
            if before := contents[number]:
                pool = Candidates.join([before.pool, content.pool])
                pool = pool[_least(uniform_keys(pool.index, run.seed), size)]
                content = Content(before.units + content.units, pool, before.size + content.size)
            contents[number] = content
    # Rounding hides the order in which the blocks were added up.
    return [
        Content(each.units, each.pool[np.argsort(each.pool.index)], float(f"{each.size:.11g}"))
        if each and each.units
        else None
        for each in contents
    ]


def _guests(run: Run, frame: Frame, progress: Progress) -> Ints:
    """Return the pixels on the edge of AREA for which a pixel with data answers, in order.

    A raster that is clipped to AREA has no data where a centre is outside. That is no gap.
    """
    balance, grid = frame.balance, frame.grid
    if balance is None or grid is None or not len(balance.hosts):
        return np.empty(0, np.int64)
    rows, cols = np.divmod(balance.hosts, grid.width)
    hosts = Points.at(grid.to_map(rows + 0.5, cols + 0.5))
    at_hosts = replace(frame, blocks=hosts.blocks(), limits=frame.limits[1:])
    known = np.concatenate(list(at_hosts.scan(_with_data, run.workers, progress)))
    return np.unique(balance.guests[known])


def _with_data(block: Block) -> Ints:
    return block.places.index()[block.in_area]


def _in_block(
    frame: Frame, guests: Ints, outlines: Sequence[Outline], size: int, seed: int, block: Block
) -> dict[int, Content]:
    keys, counted = uniform_keys(block.places.index(), seed), block.in_area.copy()
    if isinstance(block.places, Pixels):
        counted[block.places.find(guests)[0]] = True
    found = {}
    for number, outline in enumerate(outlines):
        rows, shares = _shares_in(outline, block)
        if len(rows):
            amount = (shares * counted[rows]) @ frame.area(block.places.xy(rows))
            known = np.flatnonzero(block.in_area[rows])
            kept = known[_least(keys[rows[known]], size)]
            pool = replace(block.candidates(rows[kept]), share=shares[kept])
            found[number] = Content(len(known), pool, float(amount))
    return found


def _shares_in(outline: Outline, block: Block) -> tuple[Ints, Floats]:
    """Return the block's places in a domain, and how much of a unit each has there."""
    places = block.places
    if not isinstance(places, Pixels):
        rows = np.flatnonzero(places.inside(outline.region))
        return rows, np.ones(len(rows)) if places.shares is None else places.shares[rows]
    whole = places.window
    window = outline.window and outline.window.clip(whole)
    if not window or outline.edges is None:
        return np.empty(0, dtype=int), np.empty(0)
    shares = covered_shares(outline.edges, window)
    down, across = np.nonzero(shares)
    rows = (down + window.row - whole.row) * whole.width + across + window.col - whole.col
    return rows, shares[down, across]


def _least(keys: Floats, size: int) -> Ints:
    return np.argpartition(keys, size)[:size] if len(keys) > size else np.arange(len(keys))

"""The parts of an area that get estimates of their own, and the pixels that lie in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Ints
from ..errors import PlotScoutError
from ..frame.frame import Block, Candidates, Frame, uniform_keys
from ..frame.places import Pixels
from ..geo.layer import Layer, as_text
from ..geo.pixel_grid import Grid, Window
from ..geo.region import Region, feature_polygons
from ..progress import Progress
from ..run.run import Run

MAX_DOMAINS = 20_000

_KEPT_VALUES = 1 << 23
_LEAST_KEPT, _MOST_KEPT = 64, 32_768


@dataclass(frozen=True)
class Outline:
    """A domain on the map, with its pixels' `window` if the frame has pixels there."""

    name: str
    region: Region
    window: Window | None


@dataclass(frozen=True)
class Content:
    """How many `units` of the frame lie in a domain, and all or a random `pool` of them."""

    units: int
    pool: Candidates


def open_domains(
    layer: Layer, field: str | None, grid: Grid | None, progress: Progress
) -> list[Outline]:
    """Return an outline for each feature of DOMAINS, or for each value of its `field`."""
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
    outlines = []
    for name, polygons in grouped.items():
        progress.check()
        region = Region(polygons, grid)
        outlines.append(
            Outline(name, region, grid.window(region.bounds) if grid and polygons else None)
        )
    return outlines


def draw_contents(
    run: Run, frame: Frame, outlines: Sequence[Outline], predictors: int, progress: Progress
) -> list[Content | None]:
    """Stream the frame, and keep the units of each domain that have the least random keys."""
    size = int(np.clip(_KEPT_VALUES // (len(outlines) * (predictors + 4)), _LEAST_KEPT, _MOST_KEPT))
    contents: list[Content | None] = [None] * len(outlines)
    for found in frame.scan(partial(_in_block, outlines, size, run.seed), run.workers, progress):
        for number, content in found.items():
            if before := contents[number]:
                pool = Candidates.join([before.pool, content.pool])
                kept = _least(uniform_keys(pool.index, run.seed), size)
                content = Content(before.units + content.units, pool[kept])
            contents[number] = content
    return [
        each and Content(each.units, each.pool[np.argsort(each.pool.index)]) for each in contents
    ]


def _in_block(
    outlines: Sequence[Outline], size: int, seed: int, block: Block
) -> dict[int, Content]:
    keys = uniform_keys(block.places.index(), seed)
    found = {}
    for number, outline in enumerate(outlines):
        rows = _rows_in(outline, block)
        rows = rows[block.in_area[rows]]
        if len(rows):
            found[number] = Content(len(rows), block.candidates(rows[_least(keys[rows], size)]))
    return found


def _rows_in(outline: Outline, block: Block) -> Ints:
    if not isinstance(block.places, Pixels):
        return np.flatnonzero(block.places.inside(outline.region))
    whole = block.places.window
    window = outline.window and outline.window.clip(whole)
    if not window:
        return np.empty(0, dtype=int)
    down, across = np.nonzero(outline.region.pixels(window))
    return (down + window.row - whole.row) * whole.width + across + window.col - whole.col


def _least(keys: Floats, size: int) -> Ints:
    return np.argpartition(keys, size)[:size] if len(keys) > size else np.arange(len(keys))

"""The parts of an area that get estimates of their own, and the pixels that lie in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Ints
from ..errors import PlotScoutError
from ..geo.frame import Block, Candidates, Frame, uniform_keys
from ..geo.grid import Grid, Window
from ..geo.layer import Layer
from ..geo.places import Pixels
from ..geo.region import Region, feature_polygons
from ..progress import Progress
from .run import Run

MAX_DOMAINS = 20_000

_KEPT_VALUES = 1 << 23
_LEAST_KEPT, _MOST_KEPT = 64, 32_768


@dataclass(frozen=True)
class Part:
    """A named part of the area, with its pixels' `window` if the frame has pixels there."""

    name: str
    region: Region
    window: Window | None


@dataclass(frozen=True)
class Content:
    """How many `units` of the frame lie in a part, and all or a random `pool` of them."""

    units: int
    pool: Candidates


def open_parts(
    layer: Layer, field: str | None, grid: Grid | None, progress: Progress
) -> list[Part]:
    """Return a part for each feature of DOMAINS, or for each value of its `field`."""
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
    parts = []
    for name, polygons in grouped.items():
        progress.check()
        region = Region(polygons, grid)
        parts.append(Part(name, region, grid.window(region.bounds) if grid and polygons else None))
    return parts


def as_text(column: Ints) -> list[str]:
    """Return a field's values as text: empty for NULL, and whole numbers without a point."""

    def text(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else str(value).removesuffix(".0")
        return "" if value is None else str(value).strip()

    return list(map(text, column.tolist()))


def draw_contents(
    run: Run, frame: Frame, parts: Sequence[Part], predictors: int, progress: Progress
) -> list[Content | None]:
    """Stream the frame, and keep the units of each part that have the least random keys."""
    size = int(np.clip(_KEPT_VALUES // (len(parts) * (predictors + 4)), _LEAST_KEPT, _MOST_KEPT))
    contents: list[Content | None] = [None] * len(parts)
    for found in frame.scan(partial(_in_block, parts, size, run.seed), run.workers, progress):
        for number, content in found.items():
            if before := contents[number]:
                pool = Candidates.join([before.pool, content.pool])
                kept = _least(uniform_keys(pool.index, run.seed), size)
                content = Content(before.units + content.units, pool[kept])
            contents[number] = content
    return [
        each and Content(each.units, each.pool[np.argsort(each.pool.index)]) for each in contents
    ]


def _in_block(parts: Sequence[Part], size: int, seed: int, block: Block) -> dict[int, Content]:
    keys = uniform_keys(block.places.index(), seed)
    found = {}
    for number, part in enumerate(parts):
        rows = _rows_in(part, block)
        rows = rows[block.in_area[rows]]
        if len(rows):
            found[number] = Content(len(rows), block.candidates(rows[_least(keys[rows], size)]))
    return found


def _rows_in(part: Part, block: Block) -> Ints:
    if not isinstance(block.places, Pixels):
        return np.flatnonzero(block.places.inside(part.region))
    whole = block.places.window
    window = part.window and part.window.clip(whole)
    if not window:
        return np.empty(0, dtype=int)
    down, across = np.nonzero(part.region.pixels(window))
    return (down + window.row - whole.row) * whole.width + across + window.col - whole.col


def _least(keys: Floats, size: int) -> Ints:
    return np.argpartition(keys, size)[:size] if len(keys) > size else np.arange(len(keys))

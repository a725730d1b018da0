"""Geometry helpers that work alike in shapely 1.8 and 2."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..arrays import Bools, Floats


def parts(shape: BaseGeometry | None) -> Iterator[BaseGeometry]:
    """Yield the single points, lines and polygons of a geometry."""
    if shape is not None and hasattr(shape, "geoms"):
        for member in shape.geoms:
            yield from parts(member)
    elif shape:
        yield shape


def paths(shape: BaseGeometry | None) -> Iterator[Floats]:
    """Yield the vertices (n, 2) of each point, line and ring of a geometry."""
    for part in parts(shape):
        for path in [part.exterior, *part.interiors] if part.geom_type == "Polygon" else [part]:
            yield np.array(path.coords)[:, :2]


def position(shape: BaseGeometry | None) -> tuple[float, float]:
    """Return the one point that stands for a geometry: its centre, or a point in it."""
    if not shape:
        return np.nan, np.nan
    centre = shape if shape.geom_type == "Point" else shape.centroid
    if shape.area and shape.is_valid and not shape.contains(centre):
        centre = shape.representative_point()
    return centre.x, centre.y


def contains(shape: BaseGeometry, xy: Floats) -> Bools:
    """Say which points (n, 2) lie inside a polygon."""
    if hasattr(shapely, "contains_xy"):
        return shapely.contains_xy(shape, xy[:, 0], xy[:, 1])
    from shapely import vectorized

    return vectorized.contains(shape, *np.ascontiguousarray(xy.T))


def map_coordinates(
    shapes: Sequence[BaseGeometry | None], function: Callable[[Floats], Floats]
) -> list[BaseGeometry | None]:
    """Move all vertices with one call of `function`. A shape with a NaN vertex becomes None."""
    by_shape = [list(paths(shape)) for shape in shapes]
    every = [path for own in by_shape for path in own]
    if not every:
        return [None] * len(shapes)
    moved = iter(np.split(function(np.vstack(every)), np.cumsum([len(path) for path in every])))
    rebuilt = []
    for shape, own in zip(shapes, by_shape):
        new = [next(moved) for _ in own]
        whole = new and not any(np.isnan(path).any() for path in new)
        rebuilt.append(_rebuild(shape, iter(new)) if whole else None)
    return rebuilt


def _rebuild(shape: Any, moved: Iterator[Floats]) -> BaseGeometry:
    if hasattr(shape, "geoms"):
        return type(shape)([_rebuild(member, moved) for member in shape.geoms if member])
    if shape.geom_type == "Polygon":
        return Polygon(next(moved), [next(moved) for _ in shape.interiors])
    path = next(moved)
    return type(shape)(path[0] if shape.geom_type == "Point" else path)

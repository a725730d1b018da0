"""Where observations lie: at points, or spread over grid cells or polygons.

The covariance of two areas is the kernel's mean over all their pairs of points, which depends
only on the distribution of the distance between those points. Its two-point Gauss rule, the mean
distance plus and minus its standard deviation, is worked out once and serves every kernel and
length scale. A *separation* is an array of such distances whose first axis holds the rule's
nodes: one for points and two for areas.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ...arrays import Floats, Ints
from .kernels import correlation, correlation_and_slope

# Between these distances, in root-mean-square radii of the pair, the mean distance passes from
# quadrature to its expansion in second moments. A ramp leaves no step in the surface.
_NEAR, _FAR = 2.5, 3.5
_GRID_POINTS = 5
_TABLE_REACH = 128
_CHUNK = 2**16


def mean_correlation(kernel: str, separation: Floats, length: float) -> Floats:
    """Return the correlation averaged over the nodes of `separation`."""
    return _average(correlation(kernel, separation * float(1 / length)))


def mean_correlation_and_slope(
    kernel: str, separation: Floats, length: float
) -> tuple[Floats, Floats]:
    """Return `mean_correlation` and its derivative in the log length scale."""
    value, slope = correlation_and_slope(kernel, separation * (1 / length))
    return _average(value), _average(slope)


class Points:
    """Observations with no extent, at `xy` (n, 2). `inner` is each one's separation from itself."""

    def __init__(self, xy: Floats) -> None:
        self.xy = xy
        self.inner = np.zeros((1, len(xy)))

    def between(self, rows: Ints, columns: Ints) -> Floats:
        """Return the separation (nodes, len(rows), len(columns)) of two sets of observations."""
        return self.from_points(self.xy[rows], columns)

    def from_points(self, xy: Floats, columns: Ints) -> Floats:
        """Return the separation (nodes, len(xy), len(columns)) of points from observations."""
        return cdist(xy, self.xy[columns])[None]


class Polygons(Points):
    """Observations of areas, each given as Q points of equal weight, (n, Q, 2)."""

    def __init__(self, points: Floats) -> None:
        self.xy = points.mean(axis=1)
        self._shapes = _Shapes(points - self.xy[:, None])
        every, zeros = np.arange(len(points)), np.zeros(len(points))
        self.inner = self._shapes.separation(zeros, zeros, every, every)

    def between(self, rows: Ints, columns: Ints) -> Floats:
        step = max(1, _CHUNK // len(columns))
        parts = [
            self._shapes.separation(*self._offsets(self.xy[part], columns), columns, part[:, None])
            for part in np.split(rows, range(step, len(rows), step))
        ]
        return np.concatenate(parts, axis=1)

    def from_points(self, xy: Floats, columns: Ints) -> Floats:
        return self._shapes.separation(*self._offsets(xy, columns, np.float32), columns)

    def _offsets(self, xy: Floats, columns: Ints, dtype: type = float) -> tuple[Floats, Floats]:
        """Return offsets in x and y. Single precision is ample for anything not factorised."""
        origin = self.xy[columns[len(columns) // 2]]
        a: Floats = (xy - origin).T.astype(dtype, order="C")
        b: Floats = (self.xy[columns] - origin).T.astype(dtype, order="C")
        return a[0, :, None] - b[0], a[1, :, None] - b[1]


class Grid(Polygons):
    """Equal parallelograms on one lattice, whose separation is a table over their offsets.

    `xy` (n, 2) are their centres, and the rows of `sides` (2, 2) their two edge vectors.
    """

    def __init__(self, xy: Floats, sides: Floats) -> None:
        self.xy = xy
        self._shapes = _Shapes(_parallelogram(sides)[None])
        steps = np.rint((xy - xy[0]) @ np.linalg.inv(sides)).astype(int)
        self._steps = np.ascontiguousarray(steps.T)
        self._reach = np.minimum(np.ptp(steps, axis=0), _TABLE_REACH)
        offsets = np.indices(2 * self._reach + 1).reshape(2, -1).T - self._reach
        self._table = self._apart(offsets @ sides)
        self.inner = np.repeat(self._apart(np.zeros((1, 2))), len(xy), axis=1)

    def between(self, rows: Ints, columns: Ints) -> Floats:
        first, second = (steps[rows, None] - steps[columns] for steps in self._steps)
        entry = first * (2 * self._reach[1] + 1) + second + self._table.shape[1] // 2
        separation = self._table.take(entry, axis=1, mode="clip")
        beyond = (np.abs(first) > self._reach[0]) | (np.abs(second) > self._reach[1])
        if beyond.any():
            i, j = np.nonzero(beyond)
            separation[:, i, j] = self._apart(self.xy[rows[i]] - self.xy[columns[j]])
        return separation

    def from_points(self, xy: Floats, columns: Ints) -> Floats:
        return self._shapes.separation(*self._offsets(xy, columns, np.float32), np.array(0))

    def _apart(self, offsets: Floats) -> Floats:
        return self._shapes.separation(offsets[:, 0], offsets[:, 1], np.array(0), np.array(0))


def parallelograms(xy: Floats, sides: Floats) -> Polygons:
    """Return the support of equal cells centred at `xy`: a `Grid` if they share a lattice."""
    steps = (xy - xy[0]) @ np.linalg.inv(sides)
    if np.abs(steps - np.rint(steps)).max() < 1e-3:
        return Grid(xy, sides)
    return Polygons(xy[:, None] + _parallelogram(sides))


class _Shapes:
    """Centred point sets (k, Q, 2). Each point stands for a small square around it."""

    def __init__(self, points: Floats) -> None:
        self._x, self._y = (points[..., axis].astype(np.float32) for axis in (0, 1))
        step = max(1, _CHUNK // points.shape[1] ** 2)
        parts = np.split(points, range(step, len(points), step))
        blur = np.concatenate([_squared_spacing(part) for part in parts]) / 12
        xx, yy, xy = (self._x**2).mean(1), (self._y**2).mean(1), (self._x * self._y).mean(1)
        self._moments = np.array([xx + blur, yy + blur, xy, blur])

    def separation(self, dx: Floats, dy: Floats, shape: Ints, other: Ints | None = None) -> Floats:
        """Return the separation of `shape` from `other` shapes, or points, at offset (dx, dy)."""
        moments = [m[shape] if other is None else m[shape] + m[other] for m in self._moments]
        xx, yy, xy, blur = (moment.astype(dx.dtype) for moment in moments)
        spread = xx + yy
        dx2, dy2 = dx * dx, dy * dy
        squared = dx2 + dy2
        variance = (xx * dx2 + yy * dy2 + 2 * xy * dx * dy) / (squared + (1e-9 * spread + 1e-30))
        near = np.unravel_index(np.flatnonzero(squared < _FAR**2 * spread), dx.shape)

        def pick(values: Floats) -> Floats:
            return np.broadcast_to(values, dx.shape)[near]

        mean = self._mean_distance(
            dx[near], dy[near], pick(blur), pick(shape), None if other is None else pick(other)
        )
        radii = np.sqrt(squared[near] / pick(spread))
        weight = np.minimum((_FAR - radii) / (_FAR - _NEAR), 1)
        squared += spread
        variance[near] += weight * (squared[near] - mean**2 - variance[near])
        deviation = np.sqrt(np.maximum(variance, 0, out=variance))
        mean = np.sqrt(np.abs(squared - variance, out=squared), out=squared)
        nodes = np.empty((2, *dx.shape), dx.dtype)
        np.abs(np.subtract(mean, deviation, out=nodes[0]), out=nodes[0])
        np.add(mean, deviation, out=nodes[1])
        return nodes

    def _mean_distance(
        self, dx: Floats, dy: Floats, blur: Floats, shape: Ints, other: Ints | None
    ) -> Floats:
        mean = np.empty_like(dx)
        step = max(1, _CHUNK // self._x.shape[1] ** (1 if other is None else 2))
        for start in range(0, len(dx), step):
            part = slice(start, start + step)
            x = dx[part, None] - self._x.take(shape[part], axis=0)
            y = dy[part, None] - self._y.take(shape[part], axis=0)
            if other is not None:
                x = (x[:, None] + self._x[other[part], :, None]).reshape(len(x), -1)
                y = (y[:, None] + self._y[other[part], :, None]).reshape(len(y), -1)
            x *= x
            x += y * y + blur[part, None]
            mean[part] = np.einsum("ij->i", np.sqrt(x, out=x)) / x.shape[1]
        return mean


def _squared_spacing(points: Floats) -> Floats:
    """Return each set's mean squared distance from a point to the nearest distinct one."""
    squared = ((points[:, :, None] - points[:, None]) ** 2).sum(axis=-1)
    nearest = np.where(squared > 0, squared, np.inf).min(axis=2)
    return np.where(np.isfinite(nearest), nearest, 0).mean(axis=1)


def _parallelogram(sides: Floats) -> Floats:
    steps = (np.indices((_GRID_POINTS, _GRID_POINTS)).reshape(2, -1).T + 0.5) / _GRID_POINTS
    return (steps - 0.5) @ sides


def _average(values: Floats) -> Floats:
    if len(values) == 1:
        return values[0]
    mean = values[0] + values[1]
    mean *= 0.5
    return mean

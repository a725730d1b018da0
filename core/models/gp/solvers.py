"""A model conditioned on its observations, on the latent scale: exactly, or tile by tile.

*Moments* are arrays (2, n) of means and variances.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrmm

from ...arrays import Floats, Ints, batches
from ...progress import Progress
from ..posterior import Inputs
from .evidence import Coefficients, integrate_trend
from .model import Model, Parameters, inverse, same_group
from .single_precision import SinglePrecision
from .tiles import Tile, Tiles
from .vecchia import shuffled

_CHUNK, _LEAST_ROWS = 2**15, 128  # numbers that fit the processor's cache
_TILED_ABOVE = 500
_EXACT_NEAREST, _EXACT_REACH = 192, 1.7
_LOCAL_NEAREST, _LOCAL_REACH = 128, 1.35
_RESIDUAL_NOISE = 1e-4
_CORRELATION_SUBSET = 1_500


class Expert(NamedTuple):
    """Predicts from the covariances k of a place with its `members` (m,).

    With C their covariance, `weights` (m, 1 + q) stands for C⁻¹[target − Hβ, H] and `precision`
    (m, m) for C⁻¹.
    """

    members: Ints
    weights: Floats
    precision: Floats


class Solver(ABC):
    """What both solvers offer. `model` is conditioned on at the hyperparameters `at`."""

    name: str
    coefficients: Coefficients

    def __init__(self, model: Model, at: Parameters) -> None:
        self.model, self.at = model, at
        self._diagonal = model.diagonal(at)

    @abstractmethod
    def predict(self, inputs: Inputs, trend: Floats) -> Floats:
        """Return the moments of the latent field, with no nugget, where its basis is `trend`."""

    @abstractmethod
    def covariance(self, a: Inputs, trend_a: Floats, b: Inputs, trend_b: Floats) -> Floats:
        """Return the posterior covariance (len(a), len(b)) of the latent field."""

    @abstractmethod
    def leave_one_out(self, progress: Progress) -> Floats:
        """Return the moments of each target given all the others."""

    @abstractmethod
    def hold_out(self, groups: list[Ints], progress: Progress) -> Floats:
        """Return the moments of each target given those outside its group."""

    def _precision(self, members: Ints, diagonal: Floats) -> Floats:
        matrix = self.model.between(self.at, members, members)
        matrix.flat[:: len(members) + 1] += diagonal
        return inverse(matrix)

    def _columns(self, members: Ints) -> Floats:
        trend = self.model.trend[members]
        return np.column_stack([self.model.target[members] - trend @ self.coefficients.mean, trend])

    def _expert(self, members: Ints) -> Expert:
        precision = self._precision(members, self._diagonal[members])
        return Expert(members, precision @ self._columns(members), precision)

    def _moments(
        self, expert: Expert, cross: Callable[[slice], Floats], trend: Floats, prior: Floats | float
    ) -> Floats:
        """Apply equations 2.41 and 2.42 of Rasmussen and Williams (2006).

        `cross` gives the covariances with the members for a slice of the places.
        """
        # With its diagonal halved, one triangle gives the quadratic form at half the cost.
        triangle = expert.precision.copy()
        triangle.flat[:: len(triangle) + 1] /= 2
        fitted, explained = np.empty((len(trend), expert.weights.shape[1])), np.empty(len(trend))
        for part in batches(len(trend), max(_LEAST_ROWS, _CHUNK // len(triangle))):
            k = cross(part)
            fitted[part] = k @ expert.weights
            explained[part] = _row_dot(dtrmm(2.0, triangle.T, k.T).T, k)
        left = trend - fitted[:, 1:]
        variance = prior - explained + _row_dot(left @ self.coefficients.covariance, left)
        return np.array([fitted[:, 0] + trend @ self.coefficients.mean, np.maximum(variance, 0)])

    def _by_tiles(
        self,
        tiles: Tiles,
        ask: Callable[[Tile, Inputs, Floats], Floats],
        inputs: Inputs,
        trend: Floats,
    ) -> Floats:
        """Blend the tiles' moments. A tile also gets the observations of a place's own group."""
        known, groups = self.model.groups, inputs.groups

        def evaluate(tile: Tile, rows: Ints) -> Floats:
            if known is None or groups is None:
                return ask(tile, inputs[rows], trend[rows])
            strays = np.setdiff1d(groups[rows], known[tile.members])
            apart = np.where(np.isin(groups[rows], np.intersect1d(strays, known)), groups[rows], -1)
            moments = np.empty((2, len(rows)))
            for group in np.unique(apart):
                members = np.union1d(tile.members, np.flatnonzero(known == group)[:_LOCAL_NEAREST])
                own = rows[apart == group]
                found = ask(tile._replace(members=members), inputs[own], trend[own])
                moments[:, apart == group] = found
            return moments

        return tiles.blend(inputs.xy, evaluate)

    def _ask(self, expert: Expert, inputs: Inputs, trend: Floats) -> Floats:
        def cross(part: slice) -> Floats:
            return self.model.towards(self.at, inputs[part], expert.members)

        return self._moments(expert, cross, trend, self.model.point_variance(self.at))

    def _covariance(
        self, expert: Expert, a: Inputs, trend_a: Floats, b: Inputs, trend_b: Floats
    ) -> Floats:
        if len(a) < len(b):
            return self._covariance(expert, b, trend_b, a, trend_a).T
        cross = self.model.towards(self.at, b, expert.members)
        spread = self.coefficients.covariance @ (trend_b - cross @ expert.weights[:, 1:]).T
        solved = expert.precision @ cross.T + expert.weights[:, 1:] @ spread
        result = trend_a @ spread
        for part in batches(len(a), max(_LEAST_ROWS, _CHUNK // (len(expert.members) + len(b)))):
            result[part] += self.model.among(self.at, a[part], b)
            result[part] -= self.model.towards(self.at, a[part], expert.members) @ solved
        return result

    def _left_out(self, expert: Expert, places: Ints) -> Floats:
        """Apply equation 5.12 of Rasmussen and Williams (2006) to the members at `places`."""
        own, trend = expert.precision[places, places], expert.weights[places, 1:]
        precision = own - _row_dot(trend @ self.coefficients.covariance, trend)
        variance = 1 / np.maximum(precision, 1e-9 * own)
        target = self.model.target[expert.members[places]]
        return np.array([target - expert.weights[places, 0] * variance, variance])


class Exact(Solver):
    """The exact posterior. With many observations its surface is drawn by tiles.

    A tile's mean sums its members' terms and interpolates the smooth sum of all the others. Its
    variance conditions on the nearly noise-free values of its members, which screen off the
    others, and takes the uncertainty of those values from the exact posterior.
    """

    name = "exact"

    def __init__(self, model: Model, at: Parameters) -> None:
        super().__init__(model, at)
        members = np.arange(len(model))
        precision = self._precision(members, self._diagonal)
        columns = np.column_stack([model.target, model.trend])
        self.coefficients = integrate_trend(model, at, columns.T @ precision @ columns)[1]
        self._whole = Expert(members, precision @ self._columns(members), precision)

    def predict(self, inputs: Inputs, trend: Floats) -> Floats:
        if len(self.model) <= _TILED_ABOVE or self.model.features.size:
            if inputs.rough and self._single:
                return self._single.predict(inputs, trend)
            return self._ask(self._whole, inputs, trend)
        return self._by_tiles(self._tiles, self._ask_tile, inputs, trend)

    def covariance(self, a: Inputs, trend_a: Floats, b: Inputs, trend_b: Floats) -> Floats:
        if a.rough and b.rough and len(self.model) <= _TILED_ABOVE and self._single:
            return self._single.covariance(a, trend_a, b, trend_b)
        return self._covariance(self._whole, a, trend_a, b, trend_b)

    def leave_one_out(self, progress: Progress) -> Floats:
        return self._left_out(self._whole, self._whole.members)

    def hold_out(self, groups: list[Ints], progress: Progress) -> Floats:
        moments = np.empty((2, len(self.model)))
        for done, rows in enumerate(groups):
            progress.update(done / len(groups))
            weights = self._whole.weights[rows]
            explained = weights[:, 1:] @ self.coefficients.covariance @ weights[:, 1:].T
            covariance = inverse(self._whole.precision[np.ix_(rows, rows)] - explained)
            mean = self.model.target[rows] - covariance @ weights[:, 0]
            moments[:, rows] = mean, np.diag(covariance)
        return moments

    @cached_property
    def _single(self) -> SinglePrecision | None:
        return SinglePrecision.of(self.model, self.at, self._whole.weights, self.coefficients)

    @cached_property
    def _tiles(self) -> Tiles:
        return Tiles(self.model.support.xy, _EXACT_NEAREST, _EXACT_REACH)

    def _ask_tile(self, tile: Tile, inputs: Inputs, trend: Floats) -> Floats:
        distant = np.delete(self._whole.members, tile.members)

        def far_field(xy: Floats) -> Floats:
            cross = self.model.towards(self.at, Inputs(xy[:, :0], xy), distant)
            return cross @ self._whole.weights[distant, 0]

        moments = self._ask(self._screen(tile.members), inputs, trend)
        moments[0] += tile.interpolate(far_field, inputs.xy)
        if self.model.groups is not None and inputs.groups is not None:
            labels, slot = np.unique(inputs.groups, return_inverse=True)
            sums = same_group(labels, self.model.groups[distant]) @ self._whole.weights[distant, 0]
            moments[0] += self.at.group_variance * sums[slot]
        return moments

    def _screen(self, members: Ints) -> Expert:
        kept = np.minimum(self._diagonal[members], _RESIDUAL_NOISE * np.exp(self.at.variance))
        removed = (self._diagonal[members] - kept)[:, None]
        mean = self._columns(members) - removed * self._whole.weights[members]
        covariance = -removed * self._whole.precision[np.ix_(members, members)] * removed.T
        covariance.flat[:: len(members) + 1] += removed[:, 0]
        precision = self._precision(members, kept)
        weights = precision @ mean
        weights[:, 0] = self._whole.weights[members, 0]
        return Expert(members, weights, precision - precision @ covariance @ precision)


class Local(Solver):
    """Vecchia's posterior: each tile is given only its neighbourhood, and the global trend."""

    name = "vecchia"

    def __init__(self, model: Model, at: Parameters, coefficients: Coefficients) -> None:
        super().__init__(model, at)
        self.coefficients = coefficients
        self._tiles = Tiles(model.support.xy, _LOCAL_NEAREST, _LOCAL_REACH)

    def predict(self, inputs: Inputs, trend: Floats) -> Floats:
        def ask(tile: Tile, places: Inputs, basis: Floats) -> Floats:
            return self._ask(self._expert(tile.members), places, basis)

        return self._by_tiles(self._tiles, ask, inputs, trend)

    def covariance(self, a: Inputs, trend_a: Floats, b: Inputs, trend_b: Floats) -> Floats:
        """Join the variances of `predict` to the correlations given a subset of observations.

        It is positive semi-definite, and errs towards too much correlation.
        """

        def shrinkage(inputs: Inputs, trend: Floats) -> Floats:
            coarse = self._ask(self._subset, inputs, trend)[1]
            return np.sqrt(self.predict(inputs, trend)[1] / np.maximum(coarse, 1e-300))

        coarse = self._covariance(self._subset, a, trend_a, b, trend_b)
        return shrinkage(a, trend_a)[:, None] * coarse * shrinkage(b, trend_b)

    def leave_one_out(self, progress: Progress) -> Floats:
        moments, done = np.empty((2, len(self.model))), 0
        for members, rows in self._tiles.homes():
            progress.update(done / len(self.model))
            moments[:, rows] = self._left_out(self._expert(members), np.searchsorted(members, rows))
            done += len(rows)
        return moments

    def hold_out(self, groups: list[Ints], progress: Progress) -> Floats:
        moments = np.empty((2, len(self.model)))
        for done, rows in enumerate(groups):
            progress.update(done / len(groups))
            moments[:, rows] = self._without(rows, progress)
        return moments

    @cached_property
    def _subset(self) -> Expert:
        return self._expert(shuffled(len(self.model))[:_CORRELATION_SUBSET])

    def _without(self, held: Ints, progress: Progress) -> Floats:
        model, at = self.model, self.at
        others = np.delete(np.arange(len(model)), held)
        prior = (np.exp(at.variance) - model.inner_variance(at) + self._diagonal)[held]
        prior += at.group_variance

        def evaluate(tile: Tile, rows: Ints) -> Floats:
            progress.check()
            expert = self._expert(others[tile.members])
            cross = model.between(at, held[rows], expert.members)
            return self._moments(expert, cross.__getitem__, model.trend[held[rows]], prior[rows])

        xy = model.support.xy
        return Tiles(xy[others], _LOCAL_NEAREST, _LOCAL_REACH).blend(xy[held], evaluate)


def _row_dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)

"""The bases of the trend and of the log noise variance, at any place."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints
from ..posterior import Inputs
from .ascent import ascend
from .model import Within, feature_correlation, inverse_root
from .noise import NoiseBasis, cover, noise_basis

LEVEL, LINEAR, CURVED = range(3)
_SPACE_CENTRES, _FEATURE_CENTRES = 9, 6


@dataclass(frozen=True)
class Anchors:
    """The feature kernel at fixed length scales, as a finite basis (Nyström's method)."""

    lengths: Floats
    scaled: Floats
    root: Floats

    @classmethod
    def covering(cls, features: Floats, lengths: Floats, count: int) -> Anchors:
        """Place at most `count` anchors among `features` (n, d)."""
        scaled = cover(features / lengths, count)
        gram = feature_correlation(scaled, scaled) + 1e-6 * np.eye(len(scaled))
        return cls(lengths, scaled, inverse_root(gram))

    def __call__(self, features: Floats) -> Floats:
        return feature_correlation(features / self.lengths, self.scaled) @ self.root.T


@dataclass(frozen=True)
class Trend:
    """The basis H: a constant if `level`, the `linear` first features, and any `anchors`."""

    level: bool
    linear: int
    anchors: Anchors | None = None

    @property
    def groups(self) -> Ints:
        """The group of each column, which shares a prior variance."""
        curved = 0 if self.anchors is None else len(self.anchors.scaled)
        return np.repeat([LEVEL, LINEAR, CURVED], [self.level, self.linear, curved])

    def __call__(self, features: Floats) -> Floats:
        columns = [np.ones((len(features), int(self.level))), features[:, : self.linear]]
        return np.hstack(columns if self.anchors is None else [*columns, self.anchors(features)])


@dataclass(frozen=True)
class _NoiseTerm:
    """A centred basis of unit total variance, on variables held to the range of the plots'."""

    low: Floats
    high: Floats
    basis: NoiseBasis
    centre: Floats
    scale: float

    @classmethod
    def over(cls, x: Floats, kind: str, count: int) -> _NoiseTerm:
        basis = noise_basis(kind, x, count)
        h = basis(x)
        scale = float(np.sqrt(h.var(axis=0).sum())) or 1.0
        return cls(x.min(axis=0), x.max(axis=0), basis, h.mean(axis=0), scale)

    def __call__(self, x: Floats) -> Floats:
        return (self.basis(np.clip(x, self.low, self.high)) - self.centre) / self.scale


@dataclass(frozen=True)
class NoiseTerms:
    """The basis h: a constant, and `terms` in the predicted mean, the place and the features."""

    terms: tuple[_NoiseTerm, ...] = ()
    offset: float | None = None

    @classmethod
    def over(cls, kind: str, inputs: Inputs, mean: Floats, response: Floats) -> NoiseTerms:
        """Lay bases of `kind` over the plots, whose predicted `mean` (n,) is given.

        The mean's term is always linear: bumps would level off in the noisiest stands.
        """
        offset = _offset(response)
        variables = _magnitude(mean, offset), inputs.xy, inputs.features
        bases = ("linear", 0), (kind, _SPACE_CENTRES), (kind, _FEATURE_CENTRES)
        terms = (_NoiseTerm.over(x, *basis) for x, basis in zip(variables, bases) if x.size)
        return cls(tuple(terms), offset)

    @property
    def groups(self) -> Ints:
        """The term to which each column after the constant belongs."""
        return np.repeat(range(len(self.terms)), [len(term.centre) for term in self.terms])

    def __call__(self, inputs: Inputs, mean: Floats) -> Floats:
        variables = _magnitude(mean, self.offset), inputs.xy, inputs.features
        columns = (term(x) for term, x in zip(self.terms, variables))
        return np.hstack([np.ones((len(inputs), 1)), *columns])


@dataclass(frozen=True)
class Proportion:
    """The proportional effect: how the variance inside cells follows the predicted mean.

    It scales the variance of a forecast and leaves its mean alone, for weighting the cells by it
    would pull the surface towards the quiet ones.
    """

    term: _NoiseTerm
    offset: float | None
    coefficients: Floats

    @classmethod
    def fitted(cls, mean: Floats, response: Floats, within: Within) -> Proportion:
        """Regress the cells' variances on their predicted `mean` (n,), with a log link.

        The coefficients are standard normal a priori.
        """
        offset = _offset(response)
        x = _magnitude(mean, offset)
        term = _NoiseTerm.over(x, "linear", 0)
        h = np.column_stack([np.ones(len(x)), term(x)])
        squares = within.squares / within.pooled if within.squares.any() else within.freedom

        def objective(beta: Floats) -> tuple[float, Floats]:
            log_factor = h @ beta
            scaled = squares * np.exp(-log_factor)
            value = within.freedom @ log_factor + scaled.sum() + beta @ beta
            return -0.5 * value, 0.5 * (scaled - within.freedom) @ h - beta

        start, reach = np.zeros(h.shape[1]), np.full(h.shape[1], 8.0)
        curvature = 0.5 * (h.T * within.freedom) @ h + np.eye(len(start))
        return cls(
            term, offset, ascend(objective, start, curvature, (-reach, reach), 1e-3).position
        )

    def __call__(self, mean: Floats) -> Floats:
        """Return the variance at each predicted `mean` (n,) over the pooled variance."""
        h = self.term(_magnitude(mean, self.offset))
        return np.exp(self.coefficients[0] + h @ self.coefficients[1:])


def _offset(response: Floats) -> float | None:
    return float(response.mean()) / 4 if response.min() >= 0 else None


def _magnitude(mean: Floats, offset: float | None) -> Floats:
    """Return the predicted mean as a variable (n, 1) of the noise.

    For a response that is never negative it is log(mean + `offset`), so that a linear term makes
    the variance a power of the mean.
    """
    return (mean if offset is None else np.log(np.maximum(mean, 0) + offset))[:, None]

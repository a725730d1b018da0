"""Bayesian maximum variance inclusion, BMVI (Pohjankukka et al., sections 3.2 and 3.3).

Sites go where the predictive variance of a fitted model is greatest. For a transformed response
that is the variance on the latent scale: on its own it is mostly noise that grows with the mean,
which no plot removes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import check_choice
from ..models.fitting import core_of
from ..models.posterior import Inputs, Posterior, predict_in_batches
from ..models.weight_posterior import WeightPosterior
from ..options import BMVI_SELECTIONS
from ..progress import UNWATCHED, Progress
from .conditioning import after_measuring
from .spacing import Spacing, rule_out

_LEADERS = 256
_BATCH = 2_048
_FEW_GRADIENTS = 2**17
"""With no more values than this, it is quicker to update all candidates than to find leaders."""
_STRIDE = 127


class Picks(NamedTuple):
    """Candidates (k,) in rank order, with the predictive variance (k,) of each when picked."""

    indices: Ints
    variances: Floats


def bmvi_sites(
    posterior: Posterior,
    inputs: Inputs,
    count: int,
    *,
    selection: str = "sequential",
    spacing: Spacing | None = None,
    progress: Progress = UNWATCHED,
) -> Picks:
    """Pick the `count` candidates of greatest predictive variance; fewer only if no more fit.

    `top` is the paper's Algorithm 2. `sequential` counts each pick as measured before it makes the
    next, which needs no measurement, as the variance does not depend on the response. A longer
    run starts with the picks of a shorter one, so reserves are simply further picks.
    """
    check_choice("SELECTION", selection, BMVI_SELECTIONS)
    posterior = core_of(posterior)
    variances = predictive_variances(posterior, inputs, progress.part(0, 0.3))
    if selection == "sequential":
        return _sequential(posterior, inputs, variances, count, spacing, progress.part(0.3, 1))
    return _top(variances, count, spacing)


def bmvi_clusters(
    posterior: Posterior,
    plots: Inputs,
    present: Bools,
    count: int,
    *,
    selection: str = "sequential",
    spacing: Spacing | None = None,
    progress: Progress = UNWATCHED,
) -> Picks:
    """Do `bmvi_sites` for clusters, each scored by the sum of its plots' variances.

    `present` (n, k) marks the plots that each cluster has, and `plots` lists them in that order.
    """
    check_choice("SELECTION", selection, BMVI_SELECTIONS)
    posterior = core_of(posterior)
    members = np.cumsum(present).reshape(present.shape) - 1

    def plots_of(rows: Ints) -> Inputs:
        return plots[members[rows][present[rows]]]

    def sums(rows: Ints, step: Progress) -> Floats:
        variances = predictive_variances(posterior, plots_of(rows), step)
        return np.bincount(np.nonzero(present[rows])[0], variances, len(rows))

    bounds = sums(np.arange(len(present)), progress.part(0, 0.3))
    if selection == "top":
        return _top(bounds, count, spacing)
    free = np.ones(len(present), dtype=bool)
    stale = ~free
    indices: list[int] = []
    while len(indices) < count and free.any():
        done, reach = 0.3 + 0.7 * len(indices) / count, _LEADERS
        while stale[(best := int(np.where(free, bounds, -1).argmax()))]:
            rows = _highest(bounds, free & stale, reach)[0]
            bounds[rows], stale[rows] = sums(rows, progress.part(done, done)), False
            reach *= 2
        indices.append(best)
        rule_out(free, best, spacing)
        posterior, stale[:] = after_measuring(posterior, plots_of(np.array([best]))), True
    return Picks(np.array(indices, dtype=int), bounds[indices])


def predictive_variances(posterior: Posterior, inputs: Inputs, progress: Progress) -> Floats:
    """Return the variance (n,) of a new observation at each place (equation 4)."""
    size = _BATCH * (8 if isinstance(posterior, WeightPosterior) else 1)
    return predict_in_batches(posterior, inputs, progress, size).sd ** 2


def _top(variances: Floats, count: int, spacing: Spacing | None) -> Picks:
    order = np.argsort(-variances, kind="stable")
    indices = order[:count] if spacing is None else spacing.pack(order, count)
    return Picks(indices, variances[indices])


def _sequential(
    posterior: Posterior,
    inputs: Inputs,
    bounds: Floats,
    count: int,
    spacing: Spacing | None,
    progress: Progress,
) -> Picks:
    """Pick lazily. Variances only fall, so an old one is a bound, and few need working out anew."""
    free = np.ones(len(inputs), dtype=bool)
    stale = ~free
    indices: list[int] = []
    variances: list[float] = []
    reach, size = _BATCH, _LEADERS
    if (
        isinstance(posterior, WeightPosterior)
        and len(inputs) * len(posterior.root) <= _FEW_GRADIENTS
    ):
        size = len(inputs)
    while len(indices) < count and free.any():
        done = len(indices) / count
        progress.update(done)
        leaders, cutoff = _highest(bounds, free, size)
        if stale[leaders].any():
            rows = _highest(bounds, free & stale, reach)[0]
            bounds[rows] = predictive_variances(posterior, inputs[rows], progress.part(done, done))
            stale[rows] = False
            reach += reach // 2
            continue
        contest = _Contest(posterior, inputs[leaders], bounds[leaders])
        before = len(indices)
        while len(indices) < count:
            running = np.where(free.take(leaders), contest.variances, -np.inf)
            best = int(running.argmax())
            if running[best] < cutoff:
                break
            indices.append(int(leaders[best]))
            variances.append(float(running[best]))
            rule_out(free, indices[-1], spacing)
            contest.measure(best)
        posterior = after_measuring(posterior, inputs[np.array(indices[before:])])
        stale[:], reach = True, _BATCH
        bounds[leaders], stale[leaders] = contest.variances, False
    return Picks(np.array(indices, dtype=int), np.array(variances))


def _highest(values: Floats, among: Bools, size: int) -> tuple[Ints, float]:
    """Return the `size` rows `among` that have the highest values, and the highest one left out.

    A threshold from a sample of the values spares ranking most of them.
    """
    sample = np.sort(values[::_STRIDE][among[::_STRIDE]])[::-1]
    rank = 2 * size // _STRIDE + 8
    rows = np.flatnonzero(among & (values >= (sample[rank] if rank < len(sample) else 0)))
    if len(rows) <= size:
        rows = np.flatnonzero(among)
    if len(rows) <= size:
        return rows, 0.0
    values = values[rows]
    cutoff = np.partition(values, -size - 1)[-size - 1]
    taken = values > cutoff
    taken[np.flatnonzero(values == cutoff)[: size - taken.sum()]] = True
    return rows[taken], float(cutoff)


class _Contest:
    """The variances of some candidates, lowered by one Cholesky column for each one measured.

    Those of ridge and the perceptron are combinations of the whitened gradients, and kept as such.
    """

    def __init__(self, posterior: Posterior, inputs: Inputs, variances: Floats) -> None:
        self.variances = variances
        self._whitened: Floats | None = None
        if isinstance(posterior, WeightPosterior):
            self._rows = posterior.whitened(inputs.features)
            self._whitened = np.ascontiguousarray(self._rows.T)
        else:
            self._rows = posterior.covariance(inputs, inputs)
        self._columns = np.empty((0, self._rows.shape[1]))

    def measure(self, row: int) -> None:
        own = self._columns[:, row] if self._whitened is None else self._columns @ self._rows[row]
        column = self._rows[row] - own @ self._columns
        column /= np.sqrt(max(self.variances[row], np.finfo(float).tiny))
        self._columns = np.vstack([self._columns, column])
        lost = (column if self._whitened is None else column @ self._whitened) ** 2
        self.variances = np.subtract(self.variances, lost, out=lost).clip(0, None, out=lost)

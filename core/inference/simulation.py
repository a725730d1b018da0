"""Designs tried on a known population: Algorithm 3 of Pohjankukka et al."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from ..arrays import Floats, Ints
from ..designs.bmvi import bmvi_sites
from ..designs.fillstrata import fill_strata, stratum_centres, usual_strata_count
from ..designs.fisher import fisher_design
from ..designs.fisher_information import Locations
from ..designs.fisher_prior import stated_prior, vague_lengths
from ..designs.lpm import local_pivotal
from ..designs.neighbours import nearest
from ..designs.quadrature import LEAST_PLOTS_TO_FIT, quadrature_sites
from ..models.fitting import fit_model
from ..models.gp import fit_plots
from ..models.gp.hyperparameters import spacing_and_extent
from ..models.posterior import Inputs, Prediction, predict_in_batches
from ..models.ridge import leave_one_out
from ..parallel import Workers
from ..progress import UNWATCHED, Part, Progress
from .model_based import map_moments

_FISHER_DRAWS = 3


@dataclass(frozen=True)
class Experiment:
    """A population with its `response` (N,) known everywhere, and how to sample and model it."""

    population: Inputs
    response: Floats
    model: str
    prior_count: int
    count: int
    seed: int


@dataclass(frozen=True)
class Errors:
    """Estimates less the truth, each (designs, repeats). Designs share a repeat's prior plots.

    `variance` is by the paper's line 11 and `full_variance` with the map's error added back.
    `map` is the root mean square error over the units that were not measured.
    """

    designs: tuple[str, ...]
    mean: Floats
    variance: Floats
    full_variance: Floats
    map: Floats


@dataclass(frozen=True)
class _Draw:
    """What a design knows: the `prior` plots with their response, and the `free` units without."""

    experiment: Experiment
    prior: Ints
    free: Ints
    rng: np.random.Generator
    progress: Progress

    @property
    def candidates(self) -> Inputs:
        return self.experiment.population[self.free]

    @property
    def plots(self) -> tuple[Inputs, Floats]:
        return self.experiment.population[self.prior], self.experiment.response[self.prior]

    @property
    def can_fit(self) -> bool:
        return len(self.prior) >= LEAST_PLOTS_TO_FIT and np.ptp(self.plots[1]) > 0


def _srs(draw: _Draw) -> Ints:
    return draw.rng.choice(len(draw.free), draw.experiment.count, replace=False)


def _lpm(draw: _Draw) -> Ints:
    chances = np.full(len(draw.free), draw.experiment.count / len(draw.free))
    return local_pivotal(_alike(draw.candidates), chances, draw.rng, progress=draw.progress)


def _bmvi(selection: str, draw: _Draw) -> Ints:
    plots, response = draw.plots
    if np.ptp(response) == 0:
        return _srs(draw)  # such plots give no model, and BMVI nothing to go by
    posterior = fit_model(
        draw.experiment.model, plots, response, rng=draw.rng, progress=draw.progress
    )
    count = draw.experiment.count
    return bmvi_sites(
        posterior, draw.candidates, count, selection=selection, progress=draw.progress
    ).indices


def _quadrature(draw: _Draw) -> Ints:
    plots, response = draw.plots
    fit = fit_plots(plots, response, progress=draw.progress).summary if draw.can_fit else None
    area, count = draw.experiment.population, draw.experiment.count
    return quadrature_sites(
        draw.candidates, area, count, draw.rng, existing=plots, fit=fit, progress=draw.progress
    )


def _fillstrata(draw: _Draw) -> Ints:
    points, count = _alike(draw.experiment.population), draw.experiment.count
    ones = np.ones(len(points))
    centres = stratum_centres(points, ones, usual_strata_count(len(draw.prior) + count), draw.rng)
    strata = nearest(points, centres)[0]
    areas, plots = (np.bincount(s, minlength=len(centres)) for s in (strata, strata[draw.prior]))
    return fill_strata(strata[draw.free], ones[draw.free], areas, plots, count, draw.rng)


def _fisher(draw: _Draw) -> Ints:
    """Search briefly, with constant noise and a vague prior that the prior plots update."""
    xy = draw.experiment.population.xy
    places = Locations(xy, np.ones((len(xy), 1)))
    lengths = vague_lengths(*spacing_and_extent(xy))
    prior = stated_prior("exponential", places.h, lengths, None, 1.0)
    if draw.can_fit:
        plots, response = draw.plots
        residuals = leave_one_out(plots.features, response).residuals
        prior = prior.given(places[draw.prior], residuals / residuals.std())
    draws, count = prior.draws(_FISHER_DRAWS, draw.rng), draw.experiment.count
    existing = places[draw.prior]
    return fisher_design(
        places[draw.free],
        count,
        draws,
        rng=draw.rng,
        existing=existing,
        passes=1,
        progress=draw.progress,
    )


def _alike(inputs: Inputs) -> Floats:
    return inputs.features if inputs.features.shape[1] else inputs.xy


DESIGNS: dict[str, Callable[[_Draw], Ints]] = {
    "srs": _srs,
    "lpm": _lpm,
    "quadrature": _quadrature,
    "bmvi": partial(_bmvi, "sequential"),
    "bmvi_top": partial(_bmvi, "top"),
    "fillstrata": _fillstrata,
    "fisher": _fisher,
}


def simulate(
    experiment: Experiment,
    designs: Sequence[str],
    repeats: int,
    workers: Workers,
    progress: Progress = UNWATCHED,
) -> Errors:
    """Try each of `DESIGNS` so many times. A result depends only on seed, design and repeat."""
    trials = list(product(range(repeats), designs))
    errors = np.array(
        list(workers.map(partial(_trial, experiment, _Watch(progress)), trials, progress))
    )
    return Errors(tuple(designs), *errors.reshape(repeats, len(designs), -1).T)


def draw_plots(
    experiment: Experiment, design: str, repeat: int, progress: Progress = UNWATCHED
) -> Ints:
    """Return the units that one repeat measures: random prior plots, then the design's sites."""
    order = np.random.default_rng([experiment.seed, repeat]).permutation(len(experiment.response))
    prior, free = np.split(order, [experiment.prior_count])
    rng = np.random.default_rng([experiment.seed, repeat, zlib.crc32(design.encode())])
    return np.concatenate(
        [prior, free[DESIGNS[design](_Draw(experiment, prior, free, rng, progress))]]
    )


class _Watch(Part):
    """Lets a trial on a thread see that the run is cancelled. On a cluster it sees nothing."""

    def show(self, fraction: float) -> None:
        """Leave the display to the count of finished trials."""

    def __reduce__(self) -> tuple[type[Progress], tuple[()]]:
        return Progress, ()


def _trial(experiment: Experiment, progress: Progress, trial: tuple[int, str]) -> tuple[float, ...]:
    repeat, design = trial
    population, truth = experiment.population, experiment.response
    plots = draw_plots(experiment, design, repeat, progress)
    units = len(truth)
    if np.ptp(truth[plots]) > 0:
        rng = np.random.default_rng([experiment.seed, repeat, 1])
        posterior = fit_model(
            experiment.model, population[plots], truth[plots], rng=rng, progress=progress
        )
        mapped = predict_in_batches(posterior, population, progress)
    else:
        mapped = Prediction(np.full(units, truth[plots[0]]), np.zeros(units))
    fitted = Prediction(mapped.mean[plots], mapped.sd[plots])
    moments = map_moments(mapped, np.full(units, 1 / units), fitted, truth[plots], units)
    variance = moments.map_variance - truth.var(ddof=1)
    misses = np.delete(mapped.mean - truth, plots)
    return (
        moments.mean - truth.mean(),
        variance,
        variance + moments.unexplained,
        float(np.sqrt(np.mean(misses**2))),
    )

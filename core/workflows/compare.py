"""Designs compared by simulation on a known population."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats
from ..declarations.compare import declare
from ..designs.fisher import MAX_PLACES
from ..errors import PlotScoutError, check_range
from ..frame.features import Encoder
from ..frame.frame import uniform_keys
from ..frame.places import Places
from ..frame.pool import draw_pools
from ..geo.inspection import warn_of_fill
from ..geo.layer import Layer, as_column
from ..geo.raster import RasterLike
from ..geo.stack import RasterStack
from ..inference.simulation import Experiment, simulate
from ..models.posterior import Inputs
from ..report.compare import Comparison, comparison_report
from ..run.run import Run
from ..run.workflow import workflow
from ..steps.modelling import MIN_PLOTS, measured_plots
from ..steps.site_search import check_area
from ..steps.study import Study, StudyOptions, open_study, own_predictor, plots_in_area

MAX_PLOTS = 5_000

_LEAST_SIMULATED = 10_000
_UNITS_PER_PLOT = 20


@workflow(declare(), StudyOptions)
def compare(
    run: Run,
    options: StudyOptions,
    *,
    truth: RasterLike | None,
    field: str | None,
    designs: Sequence[str],
    model: str,
    prior_count: int,
    count: int,
    repeats: int,
    precision: float,
) -> None:
    """Try `designs` on a `truth` raster, or on the `field` of the `plots`, and recommend one.

    Each repeat draws `prior_count` plots at random, adds `count` by each design, and estimates
    with `model`. `precision` is the wanted half-width of the mean's 95% interval, in per cent of
    the mean. The result has the table `comparison`, which always includes "srs".
    """
    names = _check(designs, prior_count, count, repeats)
    if (truth is None) == (options.plots is None):
        raise PlotScoutError(
            f"{'Neither TRUTH nor PLOTS is' if truth is None else 'Both TRUTH and PLOTS are'} "
            "given. Give one of them as the population on which to try the designs."
        )
    study = open_study(options, run.progress.part(0, 0.01), rasters={"TRUTH": truth})
    known = _from_plots(run, study, field) if truth is None else _from_truth(run, study)
    known = known.thinned(max(_LEAST_SIMULATED, _UNITS_PER_PLOT * (prior_count + count)), run.seed)
    encoder = _encoder(run, study, known, model, prior_count + count)
    inputs = encoder.inputs(known.values, known.xy)
    # In the layout that a cluster's workers receive, so that sums round alike.
    population = Inputs(np.ascontiguousarray(inputs.features), np.ascontiguousarray(inputs.xy))
    experiment = Experiment(population, known.response, model, prior_count, count, run.seed)
    run.progress.info(
        f"Trying {len(names)} designs {repeats:,} times on {len(population):,} units."
    )
    errors = simulate(experiment, names, repeats, run.workers, run.progress.part(0.1, 1))
    predictors = [each.name for each in study.predictors]
    comparison = Comparison(experiment, errors, known.name, known.units, predictors, precision)
    columns = {name: as_column(values) for name, values in comparison.columns().items()}
    run.add_layer("output", Layer("comparison", columns))
    for line in comparison.recommendations():
        run.progress.info(line)
    run.figures.update(comparison.figures())
    run.add_report(lambda: comparison_report(comparison))


@dataclass(frozen=True)
class _Known:
    """Places with a known `response` (n,), that stand for an area of so many `units`."""

    name: str
    xy: Floats
    values: Floats
    response: Floats
    units: float

    def thinned(self, size: int, seed: int) -> _Known:
        """Keep at most `size` places at random."""
        rows = np.sort(np.argsort(uniform_keys(np.arange(len(self.xy)), seed + 1))[:size])
        return replace(
            self, xy=self.xy[rows], values=self.values[rows], response=self.response[rows]
        )


@dataclass(frozen=True)
class _HasTruth:
    truth: RasterStack
    reason: str = "without a value in TRUTH"

    def admits(self, places: Places, asked: Bools) -> Bools:
        return ~np.isnan(places.read(self.truth)[0])


def _from_truth(run: Run, study: Study) -> _Known:
    frame, raster = study.require_frame(), study.rasters["TRUTH"]
    truth = RasterStack.of([raster], frame.grid)
    frame = replace(frame, limits=(*frame.limits, _HasTruth(truth)))
    pools = draw_pools(frame, run.seed, run.workers, run.progress.part(0.01, 0.08))
    check_area(study.require_frame(), pools.tally, run.progress)
    # Every simulated unit counts alike, so a piece of a pixel takes part by its share.
    shares = pools.area.share
    area = pools.area[uniform_keys(pools.area.index, run.seed + 2) * shares.max() < shares]
    xy, name = area.centre, truth.names[0]
    response = truth.sample(xy, run.progress.part(0.08, 0.1))[:, 0]
    if np.ptp(response) == 0:
        raise PlotScoutError(f"TRUTH is {response[0]:g} throughout. Give a raster that varies.")
    warn_of_fill(name, response, run.progress)
    return _Known(name, xy, area.values[:, 0], response, round(area.weight.sum()))


def _from_plots(run: Run, study: Study, field: str | None) -> _Known:
    """The plots stand in for the forest, which has room for any number of them."""
    within = replace(study, plots=plots_in_area(study, run.progress, field=field))
    plots, response = measured_plots(within, field, run.progress)
    return _Known(str(field), plots.xy, plots.values, response, math.inf)


def _encoder(run: Run, study: Study, known: _Known, model: str, plots: int) -> Encoder:
    size = len(known.response)
    if plots >= size:
        raise PlotScoutError(
            f"PRIOR_COUNT and COUNT come to {plots:,}, but the population has only {size:,} units. "
            f"Lower them to about {size // 3:,} in all, so that the designs have a choice."
        )
    if 2 * plots > size:
        run.progress.warn(
            f"Each repeat measures {plots / size:.0%} of the population, so the designs have less "
            "choice than in a real forest, and differ less."
        )
    for predictor, values in zip(study.predictors, known.values.T):
        if np.allclose(values, known.response):
            raise own_predictor(predictor.name, known.name)
    encoder = Encoder.fit(study.predictors, known.values, study.ground, run.progress)
    if model != "gp" and not encoder.names:
        raise PlotScoutError(
            f"MODEL is {model}, and there is no predictor that varies. Give RASTERS or "
            "PREDICTOR_FIELDS, or compare on coordinates alone with gp."
        )
    return encoder


def _check(designs: Sequence[str], prior_count: int, count: int, repeats: int) -> list[str]:
    """Return the designs to try, with random sampling first."""
    names = list(dict.fromkeys(["srs", *designs]))
    if not all(isinstance(n, (int, np.integer)) for n in (prior_count, count, repeats)):
        raise PlotScoutError("PRIOR_COUNT, COUNT and REPEATS must be whole numbers.")
    check_range("PRIOR_COUNT", prior_count, 0)
    check_range("COUNT", count, 1)
    most = MAX_PLACES if "fisher" in names else MAX_PLOTS
    check_range("PRIOR_COUNT plus COUNT", prior_count + count, MIN_PLOTS, most)
    if prior_count < MIN_PLOTS and any(name.startswith("bmvi") for name in names):
        raise PlotScoutError(
            f"PRIOR_COUNT is {prior_count}, but BMVI needs a model of at least {MIN_PLOTS} plots. "
            "Raise it, or leave BMVI out of DESIGNS."
        )
    return names

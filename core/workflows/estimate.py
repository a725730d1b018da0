"""Estimates of the mean, the total and the variance, for the area and its parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from ..errors import PlotScoutError, check_choice, listing
from ..geo.dataframes import LayerLike
from ..geo.encoding import Encoder
from ..geo.inspection import warn_of_missing_code
from ..geo.layer import Layer, as_column, leave_out
from ..geo.pool import draw_pools
from ..inference.choice import ESTIMATORS, LEAST_SITES_IN_DOMAIN, Situation, decide
from ..inference.estimators import Domain, Estimate, Figure, HorvitzThompson, ModelBased, Regression
from ..inference.weighting import Records, Sample
from ..models.fitting import MODELS
from ..progress import Progress
from ..report.estimate import Account, Row, estimate_report
from .domains import Content, Part, draw_contents, open_parts
from .lpm import SPREADS, spread_points
from .modelling import MIN_PLOTS
from .network import PURPOSIVE_DESIGNS, NetworkOptions, methods_of, read_records, reserves_of
from .plots import Plots
from .run import Run
from .search import require_area
from .study import Study, open_study, plots_in_area
from .surfaces import floor_of
from .workflow import Output, workflow

SQUARE_METRES = {"hectare": 1e4, "acre": 4046.8564224, "pixel": None}

_HEADLINES = ("mean", "mean_se", "mean_lower", "mean_upper", "total", "total_se", "variance")


@workflow(NetworkOptions)
def estimate(
    run: Run,
    options: NetworkOptions,
    *,
    domains: LayerLike | None = None,
    domain_field: str | None = None,
    estimator: str = "auto",
    model: str = "gp",
    spread: str = "predictors",
    per: str = "hectare",
    output: Output = None,
) -> None:
    """Estimate the mean, total and population variance of the `plots`' `field`.

    The first row of the result's `estimates` is the whole area. The others are the polygons of
    `domains`, grouped by `domain_field` if given. `spread` is that of the plots' `lpm` design, and
    the field is an amount `per` hectare, acre or pixel.
    """
    check_choice("ESTIMATOR", estimator, ESTIMATORS)
    check_choice("MODEL", model, MODELS)
    check_choice("SPREAD", spread, list(SPREADS))
    check_choice("PER", per, list(SQUARE_METRES))
    if options.plots is None or not options.field:
        raise PlotScoutError("Give the measured plots as PLOTS, and their variable as FIELD.")
    study = open_study(options, run.progress.part(0, 0.03), layers={"DOMAINS": domains})
    parts: list[Part] = []
    if domains is not None:
        grid = study.frame.grid if study.frame else None
        parts = open_parts(study.layers["DOMAINS"], domain_field, grid, run.progress)
    inventory = _Inventory(run, study, options, spread, model)
    situation = inventory.situation()
    decision = decide(estimator, situation)
    if decision.caution:
        run.progress.warn(decision.caution)
    if decision.estimator != "model":
        _warn_of_sample(inventory.sample, len(inventory.response), run.progress)
    rows = list(_rows(run, inventory, parts, decision.estimator, estimator == "auto", per))
    _warn_of_domains(rows[1:], model, run.progress)
    account = inventory.account(decision.reason, rows, per)
    run.progress.info(account.choice)
    run.progress.info(account.summary)
    columns = [row.fields() for row in rows]
    table = {name: as_column([each[name] for each in columns]) for name in columns[0]}
    run.add_layer("output", Layer("estimates", table))
    run.figures.update(estimator_used=decision.estimator, plot_count=rows[0].plots)
    run.figures.update({name: columns[0][name] for name in _HEADLINES})
    run.add_report(lambda: estimate_report(account))


class _Inventory:
    """The measured plots, their design and the area, with each estimator made when needed."""

    def __init__(
        self, run: Run, study: Study, options: NetworkOptions, spread: str, model: str
    ) -> None:
        self._run, self.study, self.options, self._model = run, study, options, model
        planned = plots_in_area(study, run.progress)
        is_measured = _measured(planned, str(options.field), run.progress)
        self.plots = planned[is_measured]
        self.response = self.plots.layer.numbers(str(options.field))
        self.area, self._encoder = self._read_area(planned)
        unit_areas, size = np.ones(len(planned)), None
        if study.frame and self.area:
            unit_areas, size = study.frame.area(planned.xy), self.amounts(self.area).sum()
        inputs = self._encoder.inputs(planned.values, planned.xy)
        self._inputs = inputs[is_measured]
        points = spread_points(inputs, inputs, spread)
        self._records = read_records(planned.layer, options, is_measured, unit_areas, size, points)
        self._drawn = Sample(self._records, size, is_clipped=len(planned) < len(study.plots))
        self._clusters = np.unique(self._records.cluster[is_measured], return_inverse=True)[1]

    def _read_area(self, plots: Plots) -> tuple[Content | None, Encoder]:
        study, progress = self.study, self._run.progress.part(0.03, 0.4)
        if study.frame is None:
            return None, Encoder.fit(study.predictors, plots.values, study.ground, progress)
        pools = draw_pools(study.require_frame(), self._run.seed, self._run.workers, progress)
        require_area(pools.tally)
        area = Content(pools.tally.in_area, pools.area)
        values, weights = area.pool.values[:, 0], self.amounts(area)
        return area, Encoder.fit(study.predictors, values, study.ground, progress, weights)

    def amounts(self, content: Content) -> Floats:
        """Return the square metres, or candidate points, that each of a pool stands for."""
        pool = content.pool
        return self.study.require_frame().area(pool.centre) * content.units / len(pool)

    def situation(self) -> Situation:
        purposive = np.intersect1d(methods_of(self.plots.layer), PURPOSIVE_DESIGNS).tolist()
        sample = self._drawn if self._drawn.sites else None
        has_area, has_predictors = self.area is not None, bool(self._encoder.names)
        return Situation(len(self.plots), sample, tuple(purposive), has_area, has_predictors)

    def domain(self, plots: Bools, content: Content | None) -> Domain:
        if content is None:
            return Domain(plots, self._inputs[:0], np.empty(0), 0)
        places = self._encoder.inputs(content.pool.values[:, 0], content.pool.centre)
        amounts = self.amounts(content)
        return Domain(plots, places, amounts / amounts.sum(), content.units)

    @cached_property
    def sample(self) -> Sample:
        """The probability sample or, if there is none, all plots as a simple random sample."""
        return self._drawn if self._drawn.sites else Sample(_as_random(self._records), None)

    @cached_property
    def ht(self) -> HorvitzThompson:
        return HorvitzThompson(self.sample, self.response)

    @cached_property
    def regression(self) -> Regression:
        return Regression(self.sample, self._inputs.features, self.response, self._clusters)

    @property
    def can_model(self) -> bool:
        return len(self.plots) >= MIN_PLOTS and self.area is not None

    @cached_property
    def model(self) -> ModelBased:
        if not self.can_model:
            raise PlotScoutError(
                f"Only {len(self.plots)} plots have a value in {self.options.field!r}, and a model "
                f"needs at least {MIN_PLOTS}. Measure more."
            )
        rng, progress = self._run.rng, self._run.progress.part(0.4, 0.55)
        return ModelBased.fit(
            self._model, self._inputs, self.response, self._clusters, rng, progress
        )

    def account(self, reason: str, rows: Sequence[Row], per: str) -> Account:
        records, frame = self._records, self.study.frame
        return Account(
            field=str(self.options.field),
            per=per if frame and frame.grid else "candidate point" if frame else "unit of weight",
            reason=reason,
            model=self._model,
            predictors=[each.name for each in self.study.predictors],
            sample=self.sample,
            response=self.response,
            lost=int((~records.is_measured & ~records.is_reserve).sum()),
            reserves=int((records.is_measured & records.is_reserve).sum()),
            seed=self._run.seed,
            rows=rows,
        )


def _as_random(records: Records) -> Records:
    ones = np.ones(len(records.weight))
    same, none = np.zeros(len(ones), dtype=int), np.zeros(len(ones), dtype=bool)
    return replace(
        records, campaign=same, stratum=same, weight=ones, is_reserve=none, is_spread=none
    )


def _measured(plots: Plots, field: str, progress: Progress) -> Bools:
    """Mark the plots with a value. An unused reserve is no cause for a warning."""
    values = plots.layer.numbers(field)
    missing = np.isnan(values)
    faults = {f"have no value in {field!r}": missing & ~reserves_of(plots.layer)}
    leave_out(plots.layer, faults, progress)
    if (~missing).sum() < 2:
        raise PlotScoutError(
            f"{(~missing).sum()} plots in the area have a value in {field!r}, and an estimate "
            "needs at least 2. Check FIELD, and that the plots lie within the rasters and AREA."
        )
    if np.ptp(values[~missing]) == 0:
        raise PlotScoutError(
            f"{field!r} is {values[~missing][0]:g} on every plot, so nothing shows how sure an "
            "estimate would be. Check FIELD."
        )
    warn_of_missing_code(field, values[~missing], progress)
    return ~missing


def _rows(
    run: Run, inventory: _Inventory, parts: Sequence[Part], estimator: str, is_auto: bool, per: str
) -> Iterator[Row]:
    """Estimate the area, then each part. If `is_auto`, the model takes the parts with few sites."""
    everywhere = np.ones(len(inventory.plots), bool)
    whole = run.progress.part(0.55, 0.65 if parts else 1)
    yield _row(inventory, "whole area", everywhere, inventory.area, estimator, per, whole)
    frame = inventory.study.frame
    contents: list[Content | None] = [None] * len(parts)
    if frame and parts:
        bands = len(inventory.study.predictors)
        contents = draw_contents(run, frame, parts, bands, run.progress.part(0.65, 0.8))
    for number, (part, content) in enumerate(zip(parts, contents)):
        progress = run.progress.part(*(0.8 + 0.2 * (number + np.arange(2)) / len(parts)))
        progress.update(0)
        plots = part.region.points(inventory.plots.xy)
        is_small = inventory.sample.sites_among(plots) < LEAST_SITES_IN_DOMAIN
        own = "model" if is_auto and is_small and inventory.can_model else estimator
        yield _row(inventory, part.name, plots, content, own, per, progress)


def _row(
    inventory: _Inventory,
    name: str,
    plots: Bools,
    content: Content | None,
    estimator: str,
    per: str,
    progress: Progress,
) -> Row:
    frame, domain = inventory.study.frame, inventory.domain(plots, content)
    result, total, hectares = Estimate(), Figure(), np.nan
    if content or not frame:
        result = getattr(inventory, estimator).estimate(domain, progress)
    if content and frame:
        size, unit = float(content.units), SQUARE_METRES[per]
        if frame.grid:
            square_metres = float(inventory.amounts(content).sum())
            hectares, size = square_metres / 1e4, square_metres / unit if unit else size
        total = replace(result.mean, value=size * result.mean.value, se=size * result.mean.se)
    elif not frame and inventory.options.weight_field:
        total = inventory.ht.total(domain)
    used = None if np.isnan(result.mean.value) else estimator
    return Row(name, used, int(plots.sum()), hectares, result, total, floor_of(inventory.response))


def _warn_of_sample(sample: Sample, plots: int, progress: Progress) -> None:
    if others := plots - int((sample.weights > 0).sum()):
        progress.warn(
            f"{others:,} of the {plots:,} plots have no weight, so they count only in fitting a "
            "regression or a model. To count them in full, give their weights in WEIGHT_FIELD, or "
            "set ESTIMATOR to 'model'."
        )
    if sample.lost_strata:
        progress.warn(f"{sample.lost_strata:,} strata have no measured plot, and are left out.")
    if sample.lone_sites:
        progress.warn(
            f"{sample.lone_sites:,} strata have only one measured site, so their share of the "
            "standard error is rough, and probably too large."
        )


def _warn_of_domains(rows: Sequence[Row], model: str, progress: Progress) -> None:
    if empty := [row.name for row in rows if row.estimator is None]:
        progress.warn(
            f"{len(empty):,} domains have no estimate, as no pixel or point of the area lies in "
            f"them, or no plot that the estimator can use: {listing(empty)}."
        )
    rough = [
        row.name
        for row in rows
        if row.estimator in ("ht", "regression")
        and row.result.mean.freedom < LEAST_SITES_IN_DOMAIN - 1
    ]
    if rough:
        progress.warn(
            f"{len(rough):,} domains have fewer than {LEAST_SITES_IN_DOMAIN} sites, so their "
            f"intervals are rough, or missing with one site: {listing(rough)}."
        )
    if modelled := sum(row.estimator == "model" for row in rows):
        blind = " This model knows nothing of location, so they are too narrow; 'gp' does better."
        progress.warn(
            f"The estimates and intervals of {modelled:,} domains rest on the model, and hold only "
            f"as far as it does.{blind * (model != 'gp')}"
        )

"""The measured plots, their design and their area, as the estimators take them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats
from ..errors import PlotScoutError
from ..frame.features import Encoder
from ..frame.pool import draw_pools
from ..geo.inspection import warn_of_missing_code
from ..geo.layer import leave_out
from ..inference.estimator_rules import Situation
from ..inference.estimators import Domain, HorvitzThompson, Regression
from ..inference.model_based import ModelBased
from ..inference.weighting import Records, Sample
from ..progress import Progress
from ..report.estimate import Account, Row
from ..run.run import Run
from .domains import Content
from .existing_plots import Plots
from .modelling import MIN_PLOTS
from .plot_design import (
    PURPOSIVE_DESIGNS,
    PlotDesignOptions,
    methods_of,
    pixel_areas,
    read_records,
    reserves_of,
)
from .site_search import check_area
from .spread_points import spread_points
from .study import Study, plots_in_area
from .unit_areas import has_areas, unit_areas


class Estimation:
    """The measured plots, their design and the area, with each estimator made when needed."""

    def __init__(
        self, run: Run, study: Study, options: PlotDesignOptions, spread: str, model: str
    ) -> None:
        self._run, self.study, self.options, self._model = run, study, options, model
        study.check_response(str(options.field))
        planned = plots_in_area(study, run.progress)
        is_measured = _measured(planned, str(options.field), run.progress)
        self.plots = planned[is_measured]
        self.response = self.plots.layer.numbers(str(options.field))
        self.area, self._encoder = self._read_area(planned)
        units, size = np.ones(len(planned)), None
        if study.frame and self.area:
            units, size = unit_areas(study, planned.xy), self.area.size
            if study.frame.grid:
                units = pixel_areas(planned.layer, units)
        inputs = self._encoder.inputs(planned.values, planned.xy)
        self._inputs = inputs[is_measured]
        points = spread_points(inputs, inputs, spread)
        self._records = read_records(planned.layer, options, is_measured, units, size, points)
        self._drawn = Sample(self._records, size, is_clipped=len(planned) < len(study.plots))
        self._clusters = np.unique(self._records.cluster[is_measured], return_inverse=True)[1]

    def _read_area(self, plots: Plots) -> tuple[Content | None, Encoder]:
        study, progress = self.study, self._run.progress.part(0.03, 0.4)
        if study.frame is None:
            return None, Encoder.fit(study.predictors, plots.values, study.ground, progress)
        pools = draw_pools(study.require_frame(), self._run.seed, self._run.workers, progress)
        check_area(study.frame, pools.tally, progress)
        size = float(study.frame.square_metres(pools.area).sum())
        area = Content(pools.tally.in_area, pools.area, size)
        values, weights = area.pool.values[:, 0], self.amounts(area)
        return area, Encoder.fit(study.predictors, values, study.ground, progress, weights)

    def amounts(self, content: Content) -> Floats:
        """Return the square metres, or candidate points, that each of a pool stands for."""
        own = self.study.require_frame().square_metres(content.pool)
        return own * (content.size / own.sum())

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
            per=per
            if frame and has_areas(frame)
            else "candidate point"
            if frame
            else "unit of weight",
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

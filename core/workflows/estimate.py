"""Estimates of the mean, the total and the variance, for the area and its domains."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Bools
from ..declarations.estimate import declare
from ..errors import PlotScoutError, listing
from ..formats.dataframes import LayerLike
from ..geo.layer import Layer, as_column
from ..inference.estimator_rules import LEAST_SITES_IN_DOMAIN, decide
from ..inference.estimators import Estimate, Figure
from ..inference.weighting import Sample
from ..progress import Progress
from ..report.estimate import Row, estimate_report
from ..run.run import Run
from ..run.workflow import workflow
from ..steps.domains import Content, Outline, draw_contents, open_domains
from ..steps.estimation import Estimation
from ..steps.plot_design import PlotDesignOptions
from ..steps.study import open_study
from ..steps.surfaces import floor_of
from ..steps.unit_areas import by_area, has_areas

_SQUARE_METRES = {"hectare": 1e4, "acre": 4046.8564224, "pixel": None}

_HEADLINES = ("mean", "mean_se", "mean_lower", "mean_upper", "total", "total_se", "variance")


@workflow(declare(), PlotDesignOptions)
def estimate(
    run: Run,
    options: PlotDesignOptions,
    *,
    domains: LayerLike | None,
    domain_field: str | None,
    estimator: str,
    model: str,
    spread: str,
    per: str,
) -> None:
    """Estimate the mean, total and population variance of the `plots`' `field`.

    The first row of the result's `estimates` is the whole area. The others are the polygons of
    `domains`, grouped by `domain_field` if given. `spread` is that of the plots' `lpm` design, and
    the field is an amount `per` hectare, acre or pixel.
    """
    if options.plots is None or not options.field:
        raise PlotScoutError("Give the measured plots as PLOTS, and their variable as FIELD.")
    study = open_study(options, run.progress.part(0, 0.03), layers={"DOMAINS": domains})
    study = by_area(study) if _SQUARE_METRES[per] else study
    outlines: list[Outline] = []
    if domains is not None:
        outlines = open_domains(study.layers["DOMAINS"], domain_field, study.frame, run.progress)
    estimation = Estimation(run, study, options, spread, model)
    situation = estimation.situation()
    decision = decide(estimator, situation)
    if decision.caution:
        run.progress.warn(decision.caution)
    if decision.estimator != "model":
        _warn_of_sample(estimation.sample, len(estimation.response), run.progress)
    rows = list(_rows(run, estimation, outlines, decision.estimator, estimator == "auto", per))
    _warn_of_domains(rows[1:], model, run.progress)
    account = estimation.account(decision.reason, rows, per)
    run.progress.info(account.choice)
    run.progress.info(account.summary)
    columns = [row.fields() for row in rows]
    table = {name: as_column([each[name] for each in columns]) for name in columns[0]}
    run.add_layer("output", Layer("estimates", table))
    run.figures.update(estimator_used=decision.estimator, plot_count=rows[0].plots)
    run.figures.update({name: columns[0][name] for name in _HEADLINES})
    run.add_report(lambda: estimate_report(account))


def _rows(
    run: Run,
    estimation: Estimation,
    outlines: Sequence[Outline],
    estimator: str,
    is_auto: bool,
    per: str,
) -> Iterator[Row]:
    """Estimate the area, then each domain. If `is_auto`, the model takes those with few sites."""
    everywhere = np.ones(len(estimation.plots), bool)
    whole = run.progress.part(0.55, 0.65 if outlines else 1)
    yield _row(estimation, "whole area", everywhere, estimation.area, estimator, per, whole)
    frame = estimation.study.frame
    contents: list[Content | None] = [None] * len(outlines)
    if frame and outlines:
        predictors = len(estimation.study.predictors)
        contents = draw_contents(run, frame, outlines, predictors, run.progress.part(0.65, 0.8))
    for number, (outline, content) in enumerate(zip(outlines, contents)):
        progress = run.progress.part(*(0.8 + 0.2 * (number + np.arange(2)) / len(outlines)))
        progress.update(0)
        plots = outline.region.covers(estimation.plots.xy)
        is_small = estimation.sample.sites_among(plots) < LEAST_SITES_IN_DOMAIN
        own = "model" if is_auto and is_small and estimation.can_model else estimator
        within = estimation.area if outline.is_whole else content
        yield _row(estimation, outline.name, plots, within, own, per, progress)


def _row(
    estimation: Estimation,
    name: str,
    plots: Bools,
    content: Content | None,
    estimator: str,
    per: str,
    progress: Progress,
) -> Row:
    frame, domain = estimation.study.frame, estimation.domain(plots, content)
    result, total, hectares = Estimate(), Figure(), np.nan
    if content or not frame:
        result = getattr(estimation, estimator).estimate(domain, progress)
    if content and frame:
        size, unit = content.size, _SQUARE_METRES[per]
        if has_areas(frame):
            hectares = size / 1e4
            pixels = estimation.amounts(content) / frame.area(content.pool.centre)
            size = size / unit if unit else float(pixels.sum())
        total = replace(result.mean, value=size * result.mean.value, se=size * result.mean.se)
    elif not frame and estimation.options.weight_field:
        total = estimation.ht.total(domain)
    used = None if np.isnan(result.mean.value) else estimator
    return Row(name, used, int(plots.sum()), hectares, result, total, floor_of(estimation.response))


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

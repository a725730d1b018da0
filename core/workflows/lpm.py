"""The local pivotal method."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..declarations.lpm import declare
from ..designs.lpm import local_pivotal
from ..designs.spread import complement_sizes
from ..errors import PlotScoutError
from ..geo.raster import RasterLike
from ..run.run import Run
from ..run.workflow import workflow
from ..steps.probability_sample import (
    SampleOptions,
    draw_sample,
    open_sample,
    strata_sections,
    strata_sentence,
)
from ..steps.proposal import Proposal, deliver, propose
from ..steps.site_search import Search
from ..steps.spread_points import spread_points
from ..steps.study import plots_in_area

_SPREAD_OVER = {
    "predictors": "the standardised predictors",
    "space": "the map",
    "both": "the standardised predictors and the map, with equal weight",
}


@workflow(declare(), SampleOptions)
def lpm(
    run: Run,
    options: SampleOptions,
    *,
    spread: str,
    variant: str,
    size: RasterLike | None,
    existing: str,
) -> None:
    """Propose a probability sample that is well spread over the predictors, the map or both.

    `size` is a raster to which inclusion probabilities are proportional. With `existing` set to
    "complement", places like the existing `plots` get lower ones. The result has `sites`.
    """
    if existing == "complement" and options.plots is None:
        raise PlotScoutError(
            "EXISTING is 'complement', but there are no PLOTS. Choose their layer."
        )
    if existing == "complement":
        run.progress.info(
            "Complementing serves a map or a model-based estimate. For a design-based mean, "
            "EXISTING 'exclude' gives a smaller error."
        )
    search = open_sample(run, options, size)
    if spread != "space" and not search.encoder.names:
        say = run.progress.warn if search.study.predictors else run.progress.info
        say("There are no predictors that vary, so the sites are spread over the map.")
        spread = "space"

    def draw(points: Floats, probabilities: Floats) -> Ints:
        progress = run.progress.part(0.75, 0.75)
        return local_pivotal(points, probabilities, run.rng, variant=variant, progress=progress)

    def design(search: Search) -> Proposal:
        points = spread_points(search.inputs(search.candidates), search.inputs(search.area), spread)
        complement = _Complement(run, search, points, spread) if existing == "complement" else None
        return draw_sample(run, options, search, points, draw, complement, spread)

    proposal = propose(run, search, design)
    method = (
        "Sites were drawn by the local pivotal method (Grafström, Lundström and Schelin 2012; "
        f"variant {variant}), spread over {_SPREAD_OVER[spread]}.{strata_sentence(options)}"
    )
    if size is not None:
        method += " Inclusion probabilities were proportional to a size raster."
    if existing == "complement":
        method += " Inclusion probabilities were lowered for places like the existing plots."
    deliver(
        run,
        search,
        proposal,
        title="Well-spread sample (local pivotal method)",
        method=method,
        sections=lambda: strata_sections(search, proposal),
    )


class _Complement:
    """Lowers the sizes of the candidates that existing plots of their stratum stand for."""

    def __init__(self, run: Run, search: Search, points: Floats, spread: str) -> None:
        plots = plots_in_area(search.study, run.progress, predictors=spread != "space")
        strata = search.frame.strata
        inputs = search.encoder.inputs(plots.values, plots.xy)
        self._plots = spread_points(inputs, search.inputs(search.area), spread)
        self._plot_strata = strata.sample(plots.xy)[:, 0] if strata else np.zeros(len(plots))
        self._points, self._strata = points, search.candidates.stratum
        self._progress = run.progress.part(0.75, 0.75)

    def __call__(self, sizes: Floats, rows: Ints, count: int) -> Floats:
        plots = self._plots[self._plot_strata == self._strata[rows[0]]]
        return complement_sizes(self._points[rows], sizes, plots, count, progress=self._progress)

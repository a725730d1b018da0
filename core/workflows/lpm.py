"""The local pivotal method."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..designs.pivotal import VARIANTS, local_pivotal
from ..designs.spread import complement_sizes
from ..errors import PlotScoutError, check_choice
from ..geo.raster import RasterLike
from ..models.posterior import Inputs
from .run import Run
from .sampling import SampleOptions, draw_sample, open_sample, strata_sections, strata_sentence
from .search import Search
from .sites import Choice, choose, deliver
from .study import plots_in_area
from .workflow import workflow

SPREADS = {
    "predictors": "the standardised predictors",
    "space": "the map",
    "both": "the standardised predictors and the map, with equal weight",
}
EXISTING = ("exclude", "complement")


@workflow(SampleOptions)
def lpm(
    run: Run,
    options: SampleOptions,
    *,
    spread: str = "predictors",
    variant: str = "fast",
    size: RasterLike | None = None,
    existing: str = "exclude",
) -> None:
    """Propose a probability sample that is well spread over the predictors, the map or both.

    `size` is a raster to which inclusion probabilities are proportional. With `existing` set to
    "complement", places like the existing `plots` get lower ones. The result has `sites`.
    """
    check_choice("SPREAD", spread, list(SPREADS))
    check_choice("VARIANT", variant, VARIANTS)
    check_choice("EXISTING", existing, EXISTING)
    if existing == "complement" and options.plots is None:
        raise PlotScoutError(
            "EXISTING is 'complement', but there are no PLOTS. Choose their layer."
        )
    search = open_sample(run, options, size)
    if spread != "space" and not search.encoder.names:
        say = run.progress.warn if search.study.predictors else run.progress.info
        say("There are no predictors that vary, so the sites are spread over the map.")
        spread = "space"

    def draw(points: Floats, probabilities: Floats) -> Ints:
        progress = run.progress.part(0.75, 0.75)
        return local_pivotal(points, probabilities, run.rng, variant=variant, progress=progress)

    def design(search: Search) -> Choice:
        points = spread_points(search.inputs(search.candidates), search.inputs(search.area), spread)
        complement = _Complement(run, search, points, spread) if existing == "complement" else None
        return draw_sample(run, options, search, points, draw, complement)

    choice = choose(run, search, design)
    method = (
        "Sites were drawn by the local pivotal method (Grafström, Lundström and Schelin 2012; "
        f"variant {variant}), spread over {SPREADS[spread]}.{strata_sentence(options)}"
    )
    if size is not None:
        method += " Inclusion probabilities were proportional to a size raster."
    if existing == "complement":
        method += " Inclusion probabilities were lowered for places like the existing plots."
    deliver(
        run,
        search,
        choice,
        title="Well-spread sample (local pivotal method)",
        method=method,
        sections=lambda: strata_sections(search, choice),
    )


def spread_points(inputs: Inputs, area: Inputs, spread: str) -> Floats:
    """Return the coordinates in which nearness counts. In `both`, each half varies as much."""
    if spread != "both":
        return inputs.xy if spread == "space" else inputs.features
    scale = np.sqrt(area.features.var(axis=0).sum() / (area.xy.var(axis=0).sum() or 1))
    return np.hstack([inputs.features, inputs.xy * scale])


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

"""Simple random sampling."""

from __future__ import annotations

import numpy as np

from ..designs.random import random_sample
from .run import Run
from .sampling import SampleOptions, draw_sample, open_sample, strata_sections, strata_sentence
from .search import Search
from .sites import Choice, choose, deliver
from .workflow import workflow


@workflow(SampleOptions)
def srs(run: Run, options: SampleOptions) -> None:
    """Propose `count` sites at random, within `strata` if given. The result has `sites`."""

    def design(search: Search) -> Choice:
        nowhere = np.empty((len(search.candidates), 0))
        return draw_sample(
            run, options, search, nowhere, lambda _, chances: random_sample(chances, run.rng)
        )

    search = open_sample(run, options)
    choice = choose(run, search, design)
    deliver(
        run,
        search,
        choice,
        title="Random sample",
        method=f"Sites were drawn at random without replacement.{strata_sentence(options)}",
        sections=lambda: strata_sections(search, choice),
    )

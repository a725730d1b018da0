"""Sentences on the choices that a fit to plots made, for the log and for reports."""

from __future__ import annotations

import numpy as np

from ..models.blend import Blend
from ..models.fitting import parts_of
from ..models.posterior import Posterior
from ..models.two_part import TwoPart


def scale_sentences(posterior: Posterior, label: str) -> str:
    """Say on what scale and within what bounds the response was modelled, if that is not plain."""
    parts = parts_of(posterior)
    if not parts:
        return ""
    scale, said = parts[-1].scale, []
    if isinstance(posterior, TwoPart):
        said.append(
            f"{label} is 0 on {1 - posterior.present.mean():.0%} of the plots, so it was modelled "
            "as the chance of any, times the amount where there is some."
        )
    if scale.binary:
        return f"{label} is 0 or {scale.high:g}, so predictions are the chance of {scale.high:g}."
    if scale.power == 2:
        said.append(
            f"{'The amount' if said else label} was fitted as its square root, and predictions "
            "are means on the original scale."
        )
    if np.isfinite(scale.high):
        said.append(f"The values look like shares, so predictions lie from 0 to {scale.high:g}.")
    return " ".join(said)


def blend_sentence(posterior: Posterior) -> str:
    """Say how much of the prediction comes from regressions, if any."""
    bases = [part.base for part in parts_of(posterior)] or [posterior]
    shares = [f"{base.share if isinstance(base, Blend) else 0:.0%}" for base in bases]
    if set(shares) == {"0%"}:
        return ""
    return (
        "As the plots were few for the predictors, its mean was averaged with that of linear "
        f"regressions, which had a weight of {' and '.join(shares)}"
        f"{' in the two parts' * (len(shares) > 1)}."
    )

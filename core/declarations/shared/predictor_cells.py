"""The parameters that the algorithms which compute predictors on cells have in common."""

from __future__ import annotations

from . import common
from . import kinds as p
from .kinds import Parameter, tr


def size(unset: str) -> Parameter:
    hint = tr("A cell should be about as large as a field plot.")
    return p.number("CELL_SIZE", tr("Cell size (m)"), None, decimals=2, hint=(hint, unset))


def snap() -> Parameter:
    return p.raster(
        "SNAP",
        tr("Raster whose grid to match"),
        hint=tr("Cells line up with its pixels, so that both serve as predictors unresampled."),
    )


def outputs(label: str) -> list[Parameter]:
    return [p.raster_output("OUTPUT", label, main=True), common.report()]


def figures() -> dict[str, str]:
    return {
        "BAND_COUNT": tr("Number of predictors"),
        "CELL_COUNT": tr("Number of cells that have every predictor"),
    }

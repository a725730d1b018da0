"""Summarising points in cells in the toolbox."""

from __future__ import annotations

from typing import Any

from . import parameters as p
from . import shared
from .base import Algorithm
from .parameters import Parameter
from .resources import tr


class Aggregate(Algorithm):
    section = "model"
    keywords = tr("grid, bin, count points, summary statistics, anonymise, confidential, privacy")

    def displayName(self) -> str:
        return tr("Summarise points in cells")

    def declare(self) -> list[Parameter]:
        return [
            p.layer(
                "INPUT",
                tr("Points"),
                [p.POINTS, p.POLYGONS],
                optional=False,
                all_fields=False,
                hint=tr("Plots, trees or other observations. Polygons are taken at their centres."),
            ),
            p.field(
                "FIELD",
                tr("Measured variable"),
                "INPUT",
                hint=tr("Without it, the points are only counted, and empty cells are kept."),
            ),
            p.number(
                "CELL_SIZE",
                tr("Cell size (layer units)"),
                None,
                required=True,
                hint=tr("Metres for most layers, but degrees for latitude and longitude."),
            ),
            p.integer(
                "MIN_COUNT",
                tr("Least number of points in a cell"),
                1,
                1,
                hint=tr("Cells with fewer are withheld. Use 3 or more for confidential points."),
            ),
            p.layer(
                "AREA",
                tr("Surveyed area"),
                [p.POLYGONS],
                all_fields=False,
                hint=tr("Cells are cut to it, so that unsurveyed ground does not count as empty."),
            ),
            p.layer_output("OUTPUT", tr("Cells"), p.POLYGONS, main=True),
            shared.report(),
            shared.package(),
        ]

    def problem(self, given: dict[str, Any]) -> str | None:
        return None if "CELL_SIZE" in given else tr("CELL_SIZE is 0. Give one, such as 200 m.")

    def figures(self) -> dict[str, str]:
        return {
            "CELL_COUNT": tr("Number of cells"),
            "POINT_COUNT": tr("Number of points in them"),
            "WITHHELD_CELLS": tr("Number of cells withheld"),
            "WITHHELD_POINTS": tr("Number of points in withheld cells"),
        }

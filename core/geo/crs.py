"""A coordinate system as plain data."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

_ANGULAR_UNIT = re.compile(r'(?:,\s*UNIT|\bCS\[.*?ANGLEUNIT)\["[^"]*",\s*([\d.eE+-]+)', re.DOTALL)


class Operation(NamedTuple):
    """A datum transformation that QGIS uses: a PROJ pipeline, with longitude first.

    `source` and `target` are codes or WKT.
    """

    source: str
    target: str
    pipeline: str

    def reversed(self) -> Operation:
        """Return the way back: the inverse of each step, last to first."""
        head, *steps = self.pipeline.split("+step")
        if not steps:
            head, steps = "+proj=pipeline", [head]
        opposite = {"+omit_fwd": "+omit_inv", "+omit_inv": "+omit_fwd"}
        words = head.split()
        for step in map(str.split, steps[::-1]):
            words += ["+step"] if "+inv" in step else ["+step", "+inv"]
            words += [opposite.get(word, word) for word in step if word != "+inv"]
        return Operation(self.target, self.source, " ".join(words))


@dataclass(frozen=True)
class Crs:
    """A projected or geographic coordinate system. `unit` is metres per unit if projected.

    `wkt` is WKT1, or WKT2 where WKT1 cannot express the system. Longitudes that are brought into
    the system are written within half a turn of `middle`, so that data across 180° stay in one
    piece; without it they stay as they come. `operations` overrule GDAL's choice of transformation.
    """

    wkt: str
    geographic: bool
    unit: float
    middle: float | None = field(default=None, compare=False)
    operations: tuple[Operation, ...] = field(default=(), compare=False)

    @property
    def turn(self) -> float:
        """The full circle in the unit of a geographic system: 360 for degrees, 400 for grads."""
        radians = _ANGULAR_UNIT.search(self.wkt)
        return round(math.tau / float(radians[1]), 8) if radians else 360.0

    def around(self, middle: float | None) -> Crs:
        """Return the system with another `middle`, if it has longitudes."""
        return replace(self, middle=middle) if self.geographic else self

    @property
    def epsg(self) -> int | None:
        """The code that the WKT itself gives. Searching for a matching one can take seconds."""
        code = re.search(r'(?:AUTHORITY|ID)\["EPSG",\s*"?(\d+)"?\]\]$', self.wkt)
        return int(code[1]) if code else None

    @property
    def name(self) -> str:
        return self.wkt.split('"')[1]

    def __str__(self) -> str:
        return f"{self.name} (EPSG:{self.epsg})" if self.epsg else self.name


class Located(Protocol):
    """An input with a coordinate system."""

    @property
    def name(self) -> str: ...

    @property
    def crs(self) -> Crs | None: ...


def faithful_wkt(wkt1: str, wkt2: str) -> str:
    """Return WKT1, which all software reads, unless it would stand for another system.

    It has no spherical methods on an ellipsoid, and would move EPSG:9311 by kilometres.
    """
    return wkt2 if "(Spherical)" in wkt2 or not wkt1 else wkt1

"""A coordinate system as plain data."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Crs:
    """A projected or geographic coordinate system. `unit` is metres per unit if projected."""

    wkt: str
    geographic: bool
    unit: float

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

"""Noticing a shapefile that was cut short, of which GDAL would read a part and say little."""

from __future__ import annotations

import struct
from pathlib import Path

from ..errors import PlotScoutError

_HEADER = 100
_INDEX_ENTRY = 8


def check_shapefile(path: Path) -> None:
    """Refuse a .shp or .dbf that is shorter than its header says, or has lost rows."""
    if path.suffix.lower() not in (".shp", ".dbf"):
        return
    shapes, index, table = (_part(path, suffix) for suffix in (".shp", ".shx", ".dbf"))
    for part in filter(None, (shapes, index)):
        if part.stat().st_size < max(2 * _header(part, ">24xI")[0], _HEADER):
            raise _damaged(part, "is shorter than its header says")
    if table is None:
        return
    count, start, width = _header(table, "<4xIHH")
    held = min(max(table.stat().st_size - start, 0) // max(width, 1), count)
    if index:
        count = max(count, (2 * _header(index, ">24xI")[0] - _HEADER) // _INDEX_ENTRY)
    if held < count:
        raise _damaged(table, f"holds only {held:,} of its {count:,} rows")


def _part(path: Path, suffix: str) -> Path | None:
    spellings = path.with_suffix(suffix), path.with_suffix(suffix.upper())
    return next((each for each in spellings if each.is_file()), None)


def _header(path: Path, layout: str) -> tuple[int, ...]:
    with path.open("rb") as file:
        return struct.unpack_from(layout, file.read(_HEADER).ljust(_HEADER, b"\0"))


def _damaged(path: Path, fault: str) -> PlotScoutError:
    return PlotScoutError(
        f"{path} {fault}: it is truncated, or was edited apart from the rest of the shapefile. "
        "Copy or export the whole shapefile again."
    )

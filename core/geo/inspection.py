"""A quick look at rasters and fields for the faults that would spoil a result unnoticed."""

from __future__ import annotations

import numpy as np

from ..arrays import Bools, Floats
from ..errors import PlotScoutError
from ..progress import Progress
from .pixel_grid import Window
from .stack import RasterStack

_FILLS = (-99999.0, -32768.0, -32767.0, -9999.0, -999.0, 32767.0, 65535.0)
_HUGE = 1e30
_PATCH = 128


def inspect_bands(stack: RasterStack, progress: Progress) -> None:
    """Refuse a band with no data, and warn of fill values that are not declared as nodata.

    It reads nine patches, at the corners, edges and centre, and more only to find a band's data.
    """
    for each in stack.rasters:
        if each.shift is None:
            progress.info(f"{each.raster.name!r} is resampled to the common grid ({each.method}).")
    patches = _patches(stack)
    _refuse_empty(stack, np.isnan(patches).all(axis=(1, 2)), progress)
    for name, (raster, band), values in zip(stack.names, stack.bands, patches):
        warn_of_fill(name, values, progress)
        # Whoever declared a nodata value would have used it for the border.
        if band.nodata is None and not raster.categorical and _has_zero_border(values):
            _warn(name, 0, progress)


def _patches(stack: RasterStack) -> Floats:
    """Return nine patches side by side (bands, height, width), or all of a small raster."""

    def spans(size: int) -> list[tuple[int, int]]:
        starts = 0, (size - _PATCH) // 2, size - _PATCH
        return [(0, size)] if size <= 3 * _PATCH else [(start, _PATCH) for start in starts]

    return np.block(
        [
            [stack.read(Window(row, col, height, width)) for col, width in spans(stack.grid.width)]
            for row, height in spans(stack.grid.height)
        ]
    )


def warn_of_fill(name: str, values: Floats, progress: Progress) -> None:
    """Warn if the least or the greatest of a predictor's values is a usual code for nodata."""
    for value in _probable_fills(values):
        _warn(name, value, progress)


def warn_of_missing_code(field: str, values: Floats, progress: Progress) -> None:
    """Warn of a measured value, such as -9999, that probably stands for a missing one."""
    for value in _probable_fills(values):
        progress.warn(
            f"{field!r} holds {value:g}, which looks like a code for a missing value but is used "
            "as a measurement. If it is such a code, set those values to NULL."
        )


def _probable_fills(values: Floats) -> list[float]:
    """Return the least and the greatest of the values, if they are usual codes for nodata."""
    known = values[~np.isnan(values)]
    ends = (float(known.min()), float(known.max())) if len(known) else ()
    return [value for value in ends if value in _FILLS or abs(value) > _HUGE]


def _warn(name: str, value: float, progress: Progress) -> None:
    progress.warn(
        f"The predictor {name!r} holds {value:g}, which looks like a fill value but is used as "
        "data. If it means no data, declare it as nodata: in QGIS under Layer Properties, "
        "Transparency."
    )


def _has_zero_border(band: Floats) -> bool:
    zero = band == 0
    height, width = band.shape
    edges = [edge.mean() for edge in (zero[0], zero[-1], zero[:, 0], zero[:, -1])]
    middle = zero[height // 3 : height - height // 3, width // 3 : width - width // 3].mean()
    return bool(max(edges) > 0.9 and middle < 0.1 and len(np.unique(band[~zero])) > 10)


def _refuse_empty(stack: RasterStack, empty: Bools, progress: Progress) -> None:
    for window in stack.blocks():
        if not empty.any():
            return
        progress.check()
        empty = empty & np.isnan(stack.read(window)).all(axis=(1, 2))
    if empty.any():
        first = int(empty.argmax())
        raster, band = stack.bands[first]
        raise PlotScoutError(
            f"Band {band.number} ({stack.names[first]!r}) of {raster.name!r} is nodata everywhere "
            "in the study area. Leave it out, or check its nodata value and its extent."
        )

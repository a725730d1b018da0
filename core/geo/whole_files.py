"""What GDAL does with a raster file as a whole. `osgeo` comes first, as it can cancel."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from ..progress import Progress

_DEEPEST = 8


def has_osgeo() -> bool:
    """Say whether GDAL's own bindings are there, as in every QGIS."""
    return find_spec("osgeo") is not None


def files_behind(raster: str, depth: int = _DEEPEST) -> set[str]:
    """Return the files that a raster is read from, such as a VRT's tiles, if it can be opened."""
    try:
        listed = set(_file_list(raster))
    except OSError:
        return set()
    nested = [file for file in listed - {raster} if depth and file.lower().endswith(".vrt")]
    return listed.union(*(files_behind(file, depth - 1) for file in nested))


def add_overviews(path: Path, factors: Sequence[int], progress: Progress) -> None:
    """Store averaged copies inside a GeoTIFF, each coarser than it by one of the `factors`."""
    if not has_osgeo():
        import rasterio

        with rasterio.open(path, "r+") as file:
            file.build_overviews(list(factors), rasterio.enums.Resampling.average)
        return
    from osgeo import gdal

    from .gdal_errors import done, made, quiet_gdal

    try:
        with quiet_gdal():
            file = made(gdal.Open(str(path), gdal.GA_Update))
            try:
                done(
                    file.BuildOverviews("AVERAGE", factors, lambda *_: not progress.is_cancelled())
                )
                done(file.FlushCache())
            finally:
                del file  # or a traceback would keep it open
    finally:
        progress.check()


def _file_list(raster: str) -> list[str]:
    if not has_osgeo():
        import rasterio

        with rasterio.open(raster) as file:
            return list(file.files)
    from osgeo import gdal

    from .gdal_errors import made, quiet_gdal

    with quiet_gdal():
        return made(gdal.Open(raster)).GetFileList() or []

"""LAS and LAZ tiles, read in chunks through laspy."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Union

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..errors import PlotScoutError, require
from ..geo.crs import Crs
from ..geo.pixel_grid import Bounds
from ..progress import Progress
from .las_crs import read_crs

TilesLike = Union[str, "os.PathLike[str]", Sequence[Union[str, "os.PathLike[str]"]]]

CHUNK_POINTS = 500_000
_SUFFIXES = (".las", ".laz")
_GROUND, _NOISE = 2, (7, 18)
_PROBES, _PROBE_POINTS = 3, 20_000


@dataclass(frozen=True)
class Returns:
    """Points in a tile's own units: `xy` (n, 2) and the rest (n,).

    `skipped` counts the noise and withheld points that are left out. A pulse's only return is both
    its `first` and its `last`.
    """

    xy: Floats
    z: Floats
    intensity: Ints
    first: Bools
    last: Bools
    ground: Bools
    skipped: int


@dataclass(frozen=True)
class Tile:
    """A file as its header describes it. `z_unit` is metres per unit of height, if it is stated."""

    path: Path
    count: int
    bounds: Bounds
    crs: Crs | None
    z_unit: float | None

    @property
    def name(self) -> str:
        return self.path.name

    def chunks(self) -> Iterator[Returns]:
        """Read every point, `CHUNK_POINTS` at a time."""
        with _reading(self.path) as reader:
            for start in range(0, self.count, CHUNK_POINTS):
                yield _returns([_read(reader, min(CHUNK_POINTS, self.count - start))])

    def probe(self) -> Returns:
        """Read a few runs of points from the start to the end of the file."""
        with _reading(self.path) as reader:
            if self.count <= _PROBES * _PROBE_POINTS:
                return _returns([_read(reader, self.count)])
            runs = []
            for start in np.linspace(0, self.count - _PROBE_POINTS, _PROBES).astype(int).tolist():
                reader.seek(start)
                runs.append(_read(reader, _PROBE_POINTS))
            return _returns(runs)


def load_laspy(*, compressed: bool) -> ModuleType:
    """Import laspy, and make sure that it can handle LAZ if a file is `compressed`."""
    # laspy imports pyproj, which crashes QGIS later if a thread of Qt's was the one to start it.
    with ThreadPoolExecutor(1) as thread:
        laspy = thread.submit(require, "laspy", "Lidar", package="laspy[lazrs]").result()
    if compressed and not laspy.LazBackend.detect_available():
        require("lazrs", "A LAZ file", package="laspy[lazrs]")
    return laspy


def open_tiles(sources: TilesLike, progress: Progress) -> list[Tile]:
    """Read the headers of the files, and of those in the folders, that hold any points."""
    given = [sources] if isinstance(sources, (str, os.PathLike)) else sources or ()
    paths = [path.resolve() for source in given for path in _expand(Path(source))]
    if len(set(paths)) < len(paths):
        progress.warn("INPUT lists a tile more than once. Each is used once.")
    tiles = []
    for path in dict.fromkeys(paths):
        progress.check()
        tile = _describe(path)
        if tile.count:
            tiles.append(tile)
        else:
            progress.warn(f"{tile.name!r} holds no points and is left out.")
    if not tiles:
        raise PlotScoutError("INPUT holds no points. Give LAS or LAZ files, or a folder of them.")
    return tiles


def _expand(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(each for each in path.iterdir() if each.suffix.lower() in _SUFFIXES)


def _describe(path: Path) -> Tile:
    with _reading(path) as reader:
        header = reader.header
        load_laspy(compressed=header.are_points_compressed)
        records = {
            record.record_id: bytes(record.record_data_bytes())
            for record in [*header.vlrs, *(header.evlrs or ())]
            if record.user_id == "LASF_Projection"
        }
        bounds = Bounds(*header.mins[:2].tolist(), *header.maxs[:2].tolist())
        return Tile(path, int(header.point_count), bounds, *read_crs(records))


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    laspy = load_laspy(compressed=False)
    try:
        with laspy.open(str(path)) as reader:
            yield reader
    except (laspy.LaspyException, OSError, EOFError, RuntimeError, ValueError) as error:
        raise PlotScoutError(
            f"INPUT has {path}, which cannot be read as LAS or LAZ ({error}). "
            "Check the path. If the file is truncated, copy or download it again."
        ) from error


def _read(reader: Any, count: int) -> Any:
    points = reader.read_points(count)
    if len(points) < count:
        raise EOFError("it holds fewer points than its header says")
    return points


def _returns(runs: Sequence[Any]) -> Returns:
    def column(name: str) -> Any:
        return np.concatenate([np.asarray(getattr(run, name)) for run in runs])

    classes = column("classification")
    kept = ~np.isin(classes, _NOISE) & (column("withheld") == 0)
    number = column("return_number")[kept]
    return Returns(
        xy=np.column_stack([column("x")[kept], column("y")[kept]]),
        z=column("z")[kept],
        intensity=column("intensity")[kept],
        first=number <= 1,  # clouds matched from images number their points 0
        last=number >= column("number_of_returns")[kept],
        ground=classes[kept] == _GROUND,
        skipped=len(kept) - len(number),
    )

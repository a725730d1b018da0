"""The files that a run writes: checked first, staged meanwhile, and put in place last."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..errors import PlotScoutError
from ..formats.dataframes import split_source
from ..formats.geopackage import feature_tables
from ..geo.layer import Layer
from ..geo.raster import RasterSource

_SIDECARS = (".aux.xml", ".ovr", ".msk")


class Destinations:
    """The paths of a run's outputs, by parameter.

    Outputs are staged in a hidden folder beside their destination, so a run that fails, is
    cancelled or is killed leaves earlier files as they were and nothing that passes for a result.
    """

    def __init__(self, outputs: Mapping[str, Any], inputs: Iterable[Any]) -> None:
        self.paths: dict[str, Path] = {}
        self.tables: dict[str, str | None] = {}
        # Other text is among the arguments, and Python 3.9 on Windows fails to resolve some of it.
        self._inputs = [
            (Path(path).resolve(), table)
            for path, table in _sources(inputs)
            if os.path.exists(path)  # noqa: PTH110 - Path.exists fails on long text
        ]
        self._folders: dict[Path, Path] = {}
        for parameter, given in outputs.items():
            if given:
                path, self.tables[parameter] = split_source(given)
                self._check(parameter, Path(path))
                self.paths[parameter] = Path(path)

    def is_package(self, parameter: str) -> bool:
        return parameter in self.paths and self.paths[parameter].suffix.lower() == ".gpkg"

    def inputs_in(self, path: Path) -> list[str | None]:
        """Return the tables of a file that the run reads; None stands for any of them."""
        return [table for file, table in self._inputs if file == path.resolve()]

    def stage(self, parameter: str, name: str | None = None) -> Path:
        """Return where to write an output, or a file `name` that goes into it, for now."""
        path = self.paths[parameter].resolve()
        if path not in self._folders:
            self._folders[path] = Path(tempfile.mkdtemp(".partial", ".plotscout-", path.parent))
        return self._folders[path] / (name or path.name)

    def commit(self) -> None:
        """Move the staged files, with their companions such as a shapefile's, into place."""
        for path, folder in self._folders.items():
            if (folder / path.name).exists():
                for suffix in _SIDECARS:
                    path.with_name(path.name + suffix).unlink(missing_ok=True)
                for staged in folder.iterdir():
                    if staged.name.startswith(f"{path.stem}."):
                        staged.replace(path.with_name(staged.name))

    def discard(self) -> None:
        for folder in self._folders.values():
            shutil.rmtree(folder, ignore_errors=True)

    def _check(self, parameter: str, path: Path) -> None:
        what, table = f"{parameter.upper()} is {path}", self.tables[parameter]
        if not path.parent.is_dir() or path.is_dir() or not os.access(path.parent, os.W_OK):
            raise PlotScoutError(
                f"{what}, which is not a file in a writable folder. Choose another."
            )
        if path.suffix.lower() == ".gpkg":
            if path.exists() and path.stat().st_size:
                feature_tables(path)
            read = self.inputs_in(path)
            if table and (None in read or table.lower() in (str(each).lower() for each in read)):
                raise PlotScoutError(
                    f"{what}, whose layer {table!r} is an input. Choose another name."
                )
        elif parameter == "package":
            raise PlotScoutError(f"{what}. Give a name that ends in .gpkg.")
        elif self.inputs_in(path):
            raise PlotScoutError(f"{what}, which is an input of this run. Choose another file.")
        elif path.resolve() in map(Path.resolve, self.paths.values()):
            raise PlotScoutError(f"{what}, as is another output. Give each its own file.")
        elif path.exists():
            _check_not_held(path, what)


def _check_not_held(path: Path, what: str) -> None:
    """Windows cannot rename or replace a file that a program has open."""
    try:
        path.replace(path)
    except OSError as error:
        raise PlotScoutError(
            f"{what}, which cannot be replaced ({error.strerror}). "
            "Remove it from the QGIS project or close it, or choose another file."
        ) from error


def _sources(values: Iterable[Any]) -> Iterable[tuple[str, str | None]]:
    """Yield the file and table behind each argument that may be data."""
    for value in values:
        if isinstance(value, (list, tuple)):
            yield from _sources(value)
        elif isinstance(value, Layer) and value.source:
            yield value.source
        elif isinstance(value, RasterSource):
            yield from _sources([value.path])
        elif isinstance(value, str) and value.startswith("GPKG:"):
            path, _, table = value.removeprefix("GPKG:").rpartition(":")
            yield path.strip('"'), table
        elif isinstance(value, (str, os.PathLike)):
            yield split_source(value)

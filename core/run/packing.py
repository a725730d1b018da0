"""Sharing out a run's layers and surfaces among the GeoPackages that it writes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..formats.geopackage import GeoPackage, open_package
from ..formats.geotiff import RasterWriter, north_up_copy
from ..progress import Progress
from .destinations import Destinations
from .result import Product


@dataclass(frozen=True)
class Packer:
    """A run's `products`, and the finished `rasters` among them, by parameter.

    `maker` names the algorithm and its variable, and `record(created, tables)` gives the row of the
    `run` table.
    """

    destinations: Destinations
    products: Mapping[str, Product]
    rasters: Mapping[str, RasterWriter]
    maker: str
    record: Callable[[str, list[str]], dict[str, Any]]
    progress: Progress

    def write(self) -> dict[str, str]:
        """Write each GeoPackage in one transaction, and return where each output now is."""
        paths = self.destinations.paths
        by_file: dict[Path, list[str]] = {}
        for parameter in filter(self.destinations.is_package, paths):
            if parameter == "package" or parameter in self.products:
                by_file.setdefault(paths[parameter].resolve(), []).append(parameter)
        files = {}
        for path, parameters in by_file.items():
            target = path if path.exists() else self.destinations.stage(parameters[0])
            with open_package(target, self.maker, self.progress) as package:
                tables = self._fill(package, path, parameters)
                shared = package.layer_count() > 1
            for parameter in parameters:
                file, table = str(paths[parameter]), tables.get(parameter)
                if table and shared:
                    raster = parameter in self.rasters
                    file = f"GPKG:{file}:{table}" if raster else f"{file}|layername={table}"
                files[parameter] = file
        return files

    def _fill(self, package: GeoPackage, path: Path, parameters: list[str]) -> dict[str, str]:
        whole = "package" in parameters
        tables: dict[str, str] = {}
        for parameter, product in self.products.items():
            raster = self.rasters.get(parameter)
            if not (whole or parameter in parameters) or (raster and len(raster.names) > 1):
                continue
            chosen = self.destinations.tables[parameter] if parameter in parameters else None
            inputs = self.destinations.inputs_in(path)
            table = chosen or package.free_name(product.name, inputs, collect=whole)
            if not chosen and table != product.name:
                self.progress.warn(
                    f"{path.name} has a layer {product.name!r} that is an input, your own work or "
                    f"another kind of result. It is kept, and the new layer is named {table!r}."
                )
            if package.holds(table):
                self.progress.info(f"The earlier layer {table!r} in {path.name} is replaced.")
            if raster:
                upright = self._north_up(raster)
                package.add_raster(table, upright.path, upright.grid)
            elif product.layer is not None:
                package.add_layer(table, product.layer)
            if whole and product.style:
                package.add_style(table, product.style)
            tables[parameter] = table
        if whole:
            package.add_record("run", self.record(package.now, list(tables.values())))
        return tables

    def _north_up(self, raster: RasterWriter) -> RasterWriter:
        """Return the raster, or a copy if a GeoPackage cannot hold it."""
        _, across, skew_x, _, skew_y, down = raster.grid.transform
        if across > 0 > down and skew_x == skew_y == 0:
            return raster
        self.progress.warn(
            "A GeoPackage holds only north-up rasters, so the surfaces in it are resampled "
            "(nearest neighbour). Write them as GeoTIFF to keep the predictors' grid."
        )
        return north_up_copy(raster, self.progress)

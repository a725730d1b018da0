"""Adding layers, surfaces and styles to a GeoPackage in one transaction.

The file may hold other layers or be open in QGIS, so it is changed in place through SQLite, which
applies all of a change or none. GDAL encodes the raster tiles.
"""

from __future__ import annotations

import datetime
import sqlite3
import struct
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely.wkb

from ..errors import PlotScoutError
from ..geo.backend import backend
from ..geo.crs import Crs
from ..geo.layer import Layer, unique_names
from ..geo.pixel_grid import Grid
from ..geo.raster_file import NODATA, TILE
from ..progress import Progress
from .geotiff import encode_tiles
from .sql import columns_of, exists, insert, quote, rows_of

_SCRIPTS = Path(__file__).parents[2] / "resources" / "geopackage"
_APPLICATION_ID = 0x47504B47
_SIGNATURE = "Written by PlotScout at "
_SQL_TYPES = {
    bool: "BOOLEAN",
    int: "INTEGER",
    float: "REAL",
    str: "TEXT",
    bytes: "BLOB",
    datetime.date: "DATE",
    datetime.datetime: "DATETIME",
}
# Where a table is mentioned, children before parents.
_REGISTRIES = {
    "layer_styles": "f_table_name",
    "gpkg_2d_gridded_tile_ancillary": "tpudt_name",
    "gpkg_2d_gridded_coverage_ancillary": "tile_matrix_set_name",
    "gpkg_tile_matrix": "table_name",
    "gpkg_tile_matrix_set": "table_name",
    "gpkg_extensions": "table_name",
    "gpkg_metadata_reference": "table_name",
    "gpkg_data_columns": "table_name",
    "gpkg_ogr_contents": "table_name",
    "gpkg_geometry_columns": "table_name",
    "gpkg_contents": "table_name",
}


def feature_tables(path: Path) -> list[str]:
    """Return the names of the layers with geometry. A file that is no GeoPackage is refused."""
    try:
        with closing(sqlite3.connect(path)) as database:
            contents = rows_of(database, "gpkg_contents", data_type="features")
    except sqlite3.Error as error:
        raise PlotScoutError(
            f"{path} is not a readable GeoPackage ({error}). Choose another file."
        ) from error
    return [row["table_name"] for row in contents]


@contextmanager
def open_package(path: Path, maker: str, progress: Progress) -> Iterator[GeoPackage]:
    """Open or create a GeoPackage. What is added to it is stored only if the block succeeds.

    `maker` says what its new tables come from, such as "fitplots of volume".
    """
    try:
        with closing(sqlite3.connect(path, timeout=10, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            yield GeoPackage(database, maker, progress)
            database.execute("COMMIT")
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


class GeoPackage:
    """An open transaction on a GeoPackage."""

    def __init__(self, database: sqlite3.Connection, maker: str, progress: Progress) -> None:
        self._database, self._maker, self._progress = database, maker, progress
        now = datetime.datetime.now(datetime.timezone.utc)
        self.now = now.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if not exists(database, "gpkg_contents"):
            database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            database.execute("PRAGMA user_version = 10200")
        self._execute_script("core.sql")
        self._srs_id(_wgs84())

    def layer_count(self) -> int:
        return len(rows_of(self._database, "gpkg_contents"))

    def holds(self, table: str) -> bool:
        return exists(self._database, table)

    def free_name(self, name: str, protected: Collection[str | None], *, collect: bool) -> str:
        """Return `name`, or a numbered one if that would replace something of the user's.

        A table is replaced only if PlotScout wrote it, nobody has edited it since, and it is not
        `protected`, as the inputs of the run are; None there protects all. To `collect` results,
        it must also have the same maker.
        """
        replaceable = {
            row["table_name"]
            for row in rows_of(self._database, "gpkg_contents")
            if str(row["description"]).startswith(f"{_SIGNATURE}{row['last_change']}")
            and (not collect or row["description"].endswith(f"Z: {self._maker}"))
            and not {None, row["table_name"]} & set(protected)
        }
        tables = [row["name"] for row in rows_of(self._database, "sqlite_master")]
        return unique_names([name], [table for table in tables if table not in replaceable])[0]

    def add_layer(self, table: str, layer: Layer) -> None:
        """Store a layer as `table`, in place of any table of that name."""
        self._drop(table)
        names = unique_names(layer.columns)
        key, shape = unique_names(["fid", "geom"], reserved=names)
        types = {key: "INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"}
        values = {name: layer.values(own) for name, own in zip(names, layer.columns)}
        for name, own in zip(names, layer.columns):
            types[name] = _SQL_TYPES[layer.kind(own)]
            if types[name].startswith("DATE"):
                values[name] = [value and value.isoformat() for value in values[name]]
        if kind := layer.geometry_type:
            srs_id = self._srs_id(layer.crs)
            types[shape], values[shape] = kind.upper(), _geometries(layer, srs_id)
            bounds = layer.bounds() if any(values[shape]) else None
            self._register(table, "features", srs_id, bounds)
            raised = any(shape and shape.has_z for shape in layer.shapes or ()) and kind == "Point"
            entry = table, shape, kind.upper(), srs_id, 2 * raised, 0
            self._database.execute("INSERT INTO gpkg_geometry_columns VALUES (?,?,?,?,?,?)", entry)
        else:
            self._register(table, "attributes")
        self._create(table, types)
        for start in range(0, len(layer), 50_000):
            self._progress.check()
            part = [column[start : start + 50_000] for column in values.values()]
            insert(self._database, table, list(values), zip(*part))

    def add_raster(self, table: str, geotiff: Path, grid: Grid) -> None:
        """Store a one-band, north-up GeoTIFF as `table`, in place of any table of that name."""
        self._drop(table)
        self._execute_script("coverage.sql", table)
        # The standard demands this system of every file with a coverage.
        self._srs_id(Crs(_wgs84().wkt.replace("4326", "4979"), geographic=True, unit=0))
        srs_id, (left, width, _, top, _, height) = self._srs_id(grid.crs), grid.transform
        across, down = -(-grid.width // TILE), -(-grid.height // TILE)
        matrix = left, top + down * TILE * height, left + across * TILE * width, top
        self._register(table, "2d-gridded-coverage", srs_id, grid.bounds)
        execute = self._database.execute
        execute("INSERT INTO gpkg_tile_matrix_set VALUES (?,?,?,?,?,?)", (table, srs_id, *matrix))
        level = table, 0, across, down, TILE, TILE, width, -height
        execute("INSERT INTO gpkg_tile_matrix VALUES (?,?,?,?,?,?,?,?)", level)
        for tile, data in encode_tiles(geotiff, grid):
            self._progress.check()
            names = "zoom_level", "tile_column", "tile_row", "tile_data"
            insert(self._database, table, names, [(0, tile.col // TILE, tile.row // TILE, data)])
            execute(
                "INSERT INTO gpkg_2d_gridded_tile_ancillary (tpudt_name, tpudt_id) "
                "VALUES (?, last_insert_rowid())",
                (table,),
            )

    def add_style(self, table: str, qml: str) -> None:
        """Make a QGIS style the default of a table."""
        geometry = rows_of(self._database, "gpkg_geometry_columns", table_name=table)
        style = {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": table,
            "f_geometry_column": geometry[0]["column_name"] if geometry else "",
            "styleName": table,
            "styleQML": qml,
            "useAsDefault": True,
            "update_time": self.now,
        }
        types = dict.fromkeys([*style, "styleSLD", "description", "owner", "ui"], "TEXT")
        types.update(useAsDefault="BOOLEAN", update_time="DATETIME")
        self._append("layer_styles", types, style, key="id")

    def add_record(self, table: str, record: dict[str, Any]) -> None:
        """Add a row to a log, which is `table` unless the user has another table of that name."""
        while exists(self._database, table) and record.keys() - columns_of(self._database, table):
            table = f"plotscout_{table}"
        types = {
            name: "TEXT" if isinstance(value, str) else "INTEGER" for name, value in record.items()
        }
        self._append(table, types, record, key="fid")

    def _append(self, table: str, types: dict[str, str], row: dict[str, Any], key: str) -> None:
        if not exists(self._database, table):
            self._create(table, {key: "INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL", **types})
            self._register(table, "attributes")
        insert(self._database, table, list(row), [tuple(row.values())])

    def _create(self, table: str, types: dict[str, str]) -> None:
        columns = ", ".join(f"{quote(name)} {kind}" for name, kind in types.items())
        self._database.execute(f"CREATE TABLE {quote(table)} ({columns})")

    def _register(
        self,
        table: str,
        kind: str,
        srs_id: int | None = None,
        bounds: Sequence[float] | None = None,
    ) -> None:
        taken = rows_of(self._database, "gpkg_contents", identifier=table)
        entry = (
            table,
            kind,
            None if taken else table,
            f"{_SIGNATURE}{self.now}: {self._maker}",
            self.now,
        )
        self._database.execute(
            "INSERT INTO gpkg_contents VALUES (?,?,?,?,?,?,?,?,?,?)",
            (*entry, *(bounds or (None,) * 4), srs_id),
        )

    def _srs_id(self, crs: Crs | None) -> int:
        if crs is None:
            return -1
        known = rows_of(self._database, "gpkg_spatial_ref_sys")
        for row in known:
            code = row["organization"].upper(), row["organization_coordsys_id"]
            if code == ("EPSG", crs.epsg) or row["definition"] == crs.wkt:
                return int(row["srs_id"])
        used = {row["srs_id"] for row in known}
        srs_id = crs.epsg if crs.epsg and crs.epsg not in used else max(*used, 99_999) + 1
        row = {
            "srs_name": crs.name,
            "srs_id": srs_id,
            "organization": "EPSG" if crs.epsg else "NONE",
            "organization_coordsys_id": crs.epsg or srs_id,
            "definition": crs.wkt,
        }
        if "definition_12_063" in known[0]:
            row["definition_12_063"] = "undefined"
        insert(self._database, "gpkg_spatial_ref_sys", list(row), [tuple(row.values())])
        return int(srs_id)

    def _execute_script(self, name: str, table: str = "") -> None:
        """Run a script one statement at a time, since `executescript` would end the transaction."""
        for statement in (_SCRIPTS / name).read_text("utf-8").split(";"):
            values = {"table": table, "nodata": NODATA}
            self._database.execute(statement.replace("{table}", quote(table)), values)

    def _drop(self, table: str) -> None:
        for row in rows_of(self._database, "gpkg_geometry_columns", table_name=table):
            index = quote(f"rtree_{table}_{row['column_name']}")
            self._database.execute(f"DROP TABLE IF EXISTS {index}")
        self._database.execute(f"DROP TABLE IF EXISTS {quote(table)}")
        for registry, column in _REGISTRIES.items():
            if exists(self._database, registry):
                statement = f"DELETE FROM {registry} WHERE lower({column}) = lower(?)"  # nosec B608
                self._database.execute(statement, (table,))


def _wgs84() -> Crs:
    return backend().describe_crs("EPSG:4326")


def _geometries(layer: Layer, srs_id: int) -> list[bytes | None]:
    """Encode GeoPackage geometries: a header, with an envelope except for points, then WKB."""
    point = struct.pack("<2sBBi", b"GP", 0, 0b01, srs_id)
    boxed = struct.pack("<2sBBi", b"GP", 0, 0b11, srs_id)
    if layer.shapes is None:
        xy = layer.points()[1].tolist()
        return [None if np.isnan(x) else point + struct.pack("<BIdd", 1, 1, x, y) for x, y in xy]
    encoded: list[bytes | None] = []
    for shape in layer.uniform_shapes():
        if not shape:
            encoded.append(None)
        elif shape.geom_type == "Point" and shape.has_z:
            encoded.append(point + struct.pack("<BIddd", 1, 1001, *shape.coords[0]))
        else:
            xmin, ymin, xmax, ymax = shape.bounds
            envelope = struct.pack("<4d", xmin, xmax, ymin, ymax)
            encoded.append(boxed + envelope + shapely.wkb.dumps(shape, output_dimension=2))
    return encoded

-- A table of Float32 tiles, as the OGC extension for tiled gridded coverage data defines it.
CREATE TABLE IF NOT EXISTS gpkg_2d_gridded_coverage_ancillary (
  id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
  tile_matrix_set_name TEXT NOT NULL UNIQUE REFERENCES gpkg_tile_matrix_set(table_name),
  datatype TEXT NOT NULL DEFAULT 'integer' CHECK (datatype IN ('integer', 'float')),
  scale REAL NOT NULL DEFAULT 1.0,
  offset REAL NOT NULL DEFAULT 0.0,
  precision REAL DEFAULT 1.0,
  data_null REAL,
  grid_cell_encoding TEXT DEFAULT 'grid-value-is-center',
  uom TEXT,
  field_name TEXT DEFAULT 'Height',
  quantity_definition TEXT DEFAULT 'Height'
);
CREATE TABLE IF NOT EXISTS gpkg_2d_gridded_tile_ancillary (
  id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL,
  tpudt_name TEXT NOT NULL REFERENCES gpkg_contents(table_name),
  tpudt_id INTEGER NOT NULL,
  scale REAL NOT NULL DEFAULT 1.0,
  offset REAL NOT NULL DEFAULT 0.0,
  min REAL DEFAULT NULL,
  max REAL DEFAULT NULL,
  mean REAL DEFAULT NULL,
  std_dev REAL DEFAULT NULL,
  UNIQUE (tpudt_name, tpudt_id)
);
CREATE TABLE {table} (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  zoom_level INTEGER NOT NULL,
  tile_column INTEGER NOT NULL,
  tile_row INTEGER NOT NULL,
  tile_data BLOB NOT NULL,
  UNIQUE (zoom_level, tile_column, tile_row)
);
INSERT INTO gpkg_2d_gridded_coverage_ancillary
  (tile_matrix_set_name, datatype, data_null, grid_cell_encoding, field_name, quantity_definition)
VALUES (:table, 'float', :nodata, 'grid-value-is-area', :table, :table);
INSERT INTO gpkg_extensions
SELECT
  wanted.column1, wanted.column2, 'gpkg_2d_gridded_coverage',
  'http://docs.opengeospatial.org/is/17-066r1/17-066r1.html', 'read-write'
FROM (
  VALUES
    ('gpkg_2d_gridded_coverage_ancillary', NULL),
    ('gpkg_2d_gridded_tile_ancillary', NULL),
    (:table, 'tile_data')
) AS wanted
WHERE wanted.column1 NOT IN (SELECT table_name FROM gpkg_extensions WHERE table_name IS NOT NULL)

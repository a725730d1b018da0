"""Files: GeoPackage, GeoTIFF, CSV, LAS, GPX and KML, styles, and GeoDataFrames."""

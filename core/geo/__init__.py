"""Rasters, vector layers, coordinate systems, the sampling frame and GeoPackages."""

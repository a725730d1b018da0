"""Grids, rasters, layers, shapes and coordinate systems, and the back ends that reach GDAL."""

"""Everything that works without QGIS."""

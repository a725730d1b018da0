"""The Processing algorithms: the only code besides plugin.py that imports QGIS."""

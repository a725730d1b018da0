"""A real QGIS without a window, with the plugin loaded as QGIS loads it."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis.core import (
    NULL,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

import plotscout

_kept = []


class Log(QgsProcessingFeedback):
    """Feedback that remembers what it is told."""

    def __init__(self):
        super().__init__()
        self.infos, self.warnings, self.steps = [], [], []
        self.progressChanged.connect(self.steps.append)

    def pushInfo(self, message):
        self.infos.append(message)

    def pushWarning(self, message):
        self.warnings.append(message)


class Qgis:
    """Runs algorithms by id. `log` is the feedback of the last run."""

    def __init__(self):
        profile = tempfile.mkdtemp(prefix="plotscout-profile-")
        atexit.register(shutil.rmtree, profile, ignore_errors=True)
        os.environ["QGIS_CUSTOM_CONFIG_PATH"] = profile
        application = QgsApplication([], True)
        application.initQgis()
        sys.path.append(str(Path(application.pkgDataPath(), "python", "plugins")))
        from processing.core.Processing import Processing

        Processing.initialize()
        plugin = plotscout.classFactory(None)
        plugin.initProcessing()
        _kept.extend([application, plugin])
        self.registry = application.processingRegistry()
        self.log = Log()

    def context(self):
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        return context

    def run(self, algorithm, feedback=None, **parameters):
        """Run "lpm", a full id or a model, as `processing.run` does. Paths may be `Path`s.

        A main output that is left out is temporary. A temporary layer comes back as a layer.
        """
        import processing

        if isinstance(algorithm, str):
            full = algorithm if ":" in algorithm else f"plotscout:{algorithm}"
            algorithm = self.registry.createAlgorithmById(full)
        for each in algorithm.destinationParameterDefinitions():
            if not each.flags() & each.Flag.FlagOptional:
                parameters.setdefault(each.name(), "TEMPORARY_OUTPUT")
        self.log = feedback or Log()
        values = {name: _plain(value) for name, value in parameters.items()}
        return processing.run(algorithm, values, feedback=self.log, context=self.context())

    def layer(self, source):
        """Open an output, or pass on one that is a layer already."""
        layer = (
            source if isinstance(source, QgsVectorLayer) else QgsVectorLayer(str(source), "layer")
        )
        assert layer.isValid(), source
        return layer

    def rows(self, source):
        """Return a layer's features as dictionaries, with None for NULL."""
        layer = self.layer(source)
        names = layer.fields().names()
        return [
            {
                name: None if value == NULL else value
                for name, value in zip(names, each.attributes())
            }
            for each in layer.getFeatures()
        ]


def _plain(value):
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return str(value) if isinstance(value, Path) else value

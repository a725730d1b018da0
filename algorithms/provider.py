"""The provider that lists PlotScout's algorithms in the toolbox."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .base import RESOURCES, Algorithm
from .models import example_models

ICON = str(RESOURCES / "icons" / "plotscout.svg")


class Provider(QgsProcessingProvider):
    """PlotScout in the Processing toolbox."""

    def id(self) -> str:
        return "plotscout"

    def name(self) -> str:
        return "PlotScout"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def loadAlgorithms(self) -> None:
        from .. import _WORKFLOWS

        if not QgsApplication.processingRegistry().providerById(self.id()):
            return
        for name in _WORKFLOWS:
            if Path(__file__).with_name(f"{name}.py").exists():
                module = import_module(f".{name}", __package__)
                for each in vars(module).values():
                    if (
                        isinstance(each, type)
                        and issubclass(each, Algorithm)
                        and each.__module__ == module.__name__
                    ):
                        self.addAlgorithm(each())
        for model in example_models():
            self.addAlgorithm(model)

"""Registers PlotScout's Processing provider with QGIS."""

from __future__ import annotations

import sys

from qgis.core import QgsApplication

from .algorithms.shared.lifetimes import end_runs
from .algorithms.shared.provider import Provider


class Plugin:
    """The object that QGIS loads and unloads."""

    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.refreshAlgorithms()  # now the example models can find their steps

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            end_runs(self._provider)
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
        # QGIS forgets only the modules that it saw imported. An upgrade would mix old and new.
        for name in [name for name in sys.modules if name.startswith(f"{__package__}.")]:
            del sys.modules[name]

"""The project's layers that must not be replaced: those in edit mode, joined or related."""

from __future__ import annotations

import threading

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from .vector_input import file_of

_PATIENCE = 2.0


class LayersInUse(QObject):
    """Lets a run in a worker thread ask about a project, which only the main thread may touch."""

    _asked = pyqtSignal(object)

    def __init__(self, project: QgsProject | None) -> None:
        super().__init__()
        self._project, self._found = project, _in_use(project)
        self._asked.connect(self._look)

    def ask(self) -> list[tuple[str, str | None]]:
        """Return their files and tables: as they are now or, if QGIS is busy, as they last were."""
        answered = threading.Event()
        self._asked.emit(answered)
        answered.wait(_PATIENCE)
        return self._found

    @pyqtSlot(object)
    def _look(self, answered: threading.Event) -> None:
        self._found = _in_use(self._project)
        answered.set()


def _in_use(project: QgsProject | None) -> list[tuple[str, str | None]]:
    used = []
    for each in filter(None, {project, QgsProject.instance()}):
        for layer in each.mapLayers().values():
            if isinstance(layer, QgsVectorLayer):
                joined = [join.joinLayer() for join in layer.vectorJoins()]
                used += [layer, *joined] if joined or layer.isEditable() else []
        for relation in each.relationManager().relations().values():
            used += [relation.referencedLayer(), relation.referencingLayer()]
    return [file for layer in used if layer is not None and (file := file_of(layer))]

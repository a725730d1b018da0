"""Lists that show plain words, while a dialog's history and a model keep the options' values."""

from __future__ import annotations

import weakref
from typing import Any

from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtWidgets import QAbstractButton, QComboBox, QWidget

from ...core.declarations.shared.words import option_label
from .parameters import Definition
from .resources import translate


class InWords:
    """What a dialog calls to make a list: QGIS' own wrapper, with only the texts changed.

    A widget made in Python would not do. QGIS wraps it a second time, and then corrupts memory.
    """

    def __new__(cls, parameter: Definition, dialog: Any, *_: Any, **__: Any) -> Any:
        registry, kind = QgsGui.processingGuiRegistry(), type(dialog).__name__
        words = {
            each: translate(option_label(parameter.name(), each)) for each in parameter.options()
        }
        if kind == "ModelerParametersDialog":
            step = dialog.model, dialog.childId, parameter, dialog.context
            wrapper = _reworded(registry.createModelerParameterWidget(*step), words)
        else:
            types = QgsProcessingGui.WidgetType
            wrapper = registry.createParameterWidgetWrapper(
                parameter, types.Batch if "Batch" in kind else types.Standard
            )
            own, make = weakref.ref(wrapper), type(wrapper).createWrappedWidget
            wrapper.createWrappedWidget = lambda context: _reworded(make(own(), context), words)
        wrapper.setDialog(dialog)
        return wrapper


def _reworded(widget: QWidget, words: dict[str, str]) -> QWidget:
    for each in widget, *widget.findChildren((QComboBox, QAbstractButton)):
        if isinstance(each, QComboBox):
            for row in range(each.count()):
                each.setItemText(row, words.get(each.itemText(row), each.itemText(row)))
        elif isinstance(each, QAbstractButton):
            each.setText(words.get(each.text(), each.text()))
    return widget

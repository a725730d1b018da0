"""Lists that show plain words, while a dialog's history and a model keep the options' values."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsProcessingGui,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QGridLayout, QWidget

from ...core.declarations.shared.words import option_label
from .parameters import CHOICE_WIDGET, Definition
from .resources import translate

_COLUMNS = 3


class _Wrapper(QgsAbstractProcessingParameterWidgetWrapper):
    """A drop-down list for one option, or boxes to tick for several."""

    def createWidget(self) -> QWidget:
        parameter = self.parameterDefinition()
        self._values: list[str] = parameter.options()
        self._default = parameter.defaultValue()
        labels = [translate(option_label(parameter.name(), each)) for each in self._values]
        self._boxes = [QCheckBox(each) for each in labels] if parameter.allowMultiple() else []
        self._widget = QWidget() if self._boxes else QComboBox()
        if self._boxes:
            layout = QGridLayout(self._widget)
            layout.setContentsMargins(0, 0, 0, 0)
            columns = 99 if self.type() == QgsProcessingGui.WidgetType.Batch else _COLUMNS
            for number, box in enumerate(self._boxes):
                layout.addWidget(box, *divmod(number, columns))
                box.toggled.connect(self._changed)
        else:
            self._widget.addItems(labels)
            self._widget.currentIndexChanged.connect(self._changed)
        self._widget.setToolTip(parameter.toolTip())
        return self._widget

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        value = value if value or value == [] else self._default
        chosen = value if isinstance(value, list) else str(value).split(",")
        for box, own in zip(self._boxes, self._values):
            box.setChecked(own in chosen)
        if not self._boxes and chosen and chosen[0] in self._values:
            self._widget.setCurrentIndex(self._values.index(chosen[0]))

    def widgetValue(self) -> Any:
        if self._boxes:
            return [own for box, own in zip(self._boxes, self._values) if box.isChecked()]
        return self._values[self._widget.currentIndex()]

    def _changed(self) -> None:
        self.widgetValueHasChanged.emit(self)


class _Factory(QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return CHOICE_WIDGET

    def createWidgetWrapper(self, parameter: Definition, kind: Any) -> _Wrapper:
        return _Wrapper(parameter, kind)


def register() -> Any:
    """Let QGIS make these lists, and return what `unregister` takes."""
    factory = _Factory()
    return factory if QgsGui.processingGuiRegistry().addParameterWidgetFactory(factory) else None


def unregister(factory: Any) -> None:
    QgsGui.processingGuiRegistry().removeParameterWidgetFactory(factory)

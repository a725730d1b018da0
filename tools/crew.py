"""What a crew does with a field project, in desktop QGIS."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import desktop
from desktop import DesktopError
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QLabel,
    QLineEdit,
    QTabWidget,
    QToolButton,
)
from qgis.utils import iface


def open_project(path: str) -> None:
    """Open a project, and discard the one that was open."""
    QgsProject.instance().clear()
    if not iface.addProject(str(Path(path).resolve())):
        raise DesktopError(f"{path} does not open")
    if broken := [name for name in desktop.layer_names() if not desktop.layer(name).isValid()]:
        raise DesktopError(f"{path} does not find {broken}")


def paste(source: str, target: str) -> None:
    """Copy all the rows of one layer into another, and save it."""
    copied, filled = desktop.layer(source), desktop.layer(target)
    expected = filled.featureCount() + copied.featureCount()
    copied.selectAll()
    iface.copySelectionToClipboard(copied)
    filled.startEditing()
    iface.pasteFromClipboard(filled)
    filled.removeSelection()
    _save(filled, expected)


def add_tree(site: int, values: Mapping[str, str], picture: Path | None = None) -> None:
    """Open a plot's form, add a tree there by the labels of its fields, and save it."""
    plots, trees = desktop.layer("plots"), desktop.layer("trees")
    (plot,) = plots.getFeatures(f"site_id = {site}")
    expected = trees.featureCount() + 1
    trees.startEditing()
    form = iface.getFeatureForm(plots, plot)
    form.resize(900, 600)
    form.show()
    form.findChild(QTabWidget).setCurrentIndex(1)
    desktop.pause(0.5)
    buttons = form.findChildren(QToolButton)
    button = next(each for each in buttons if each.text().lower() == "add child feature")
    QTimer.singleShot(500, lambda: _fill(_opened_from(form), values))
    button.click()
    desktop.wait(lambda: trees.featureCount() == expected)
    if picture:
        desktop.pause(0.5)
        form.grab().save(str(picture))
    _save(trees, expected)
    form.close()
    own = list(trees.getFeatures(f"plot_uuid = '{plot['uuid']}'"))
    if sorted(each["tree"] for each in own) != list(range(1, len(own) + 1)):
        raise DesktopError(f"The new tree of plot {site} did not get the next number")


def _opened_from(form: QDialog) -> QDialog:
    """Wait for the form of a new child feature, which is modal only in older QGIS."""

    def others() -> list[QDialog]:
        shown = (each for each in QApplication.topLevelWidgets() if each.isVisible())
        return [each for each in shown if each.inherits("QgsAttributeDialog") and each is not form]

    desktop.wait(lambda: bool(others()))
    return others()[0]


def _fill(form: QDialog, values: Mapping[str, str]) -> None:
    widgets = {each.text(): each.buddy() for each in form.findChildren(QLabel) if each.buddy()}
    for label, text in values.items():
        if combo := widgets[label].findChild(QComboBox):
            combo.setCurrentIndex([combo.itemText(i) for i in range(combo.count())].index(text))
        else:
            spin = widgets[label].findChild(QAbstractSpinBox)
            spin.findChild(QLineEdit).setText(text)
            spin.interpretText()
    button = form.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok)
    desktop.pause()
    if not button.isEnabled():
        raise DesktopError(f"The form refuses {values}")
    button.click()


def _save(layer, expected: int) -> None:
    if not layer.commitChanges() or layer.featureCount() != expected:
        raise DesktopError(f"{layer.name()} lacks some of {expected} rows: {layer.commitErrors()}")

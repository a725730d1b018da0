import runpy
from pathlib import Path

import pytest

findings = runpy.run_path(Path(__file__).parents[2] / "tools" / "check_qt6.py")["findings"]
IMPORTS = """
from qgis.core import Qgis, QgsFeatureSink, QgsProcessingParameterNumber, QgsWkbTypes
from qgis.PyQt import QtCore
from qgis.PyQt.QtCore import Qt, QVariant
"""


@pytest.mark.parametrize(
    ("spelling", "remedy"),
    [
        ("QgsFeatureSink.FastInsert", "QgsFeatureSink.Flag.FastInsert"),
        ("QgsWkbTypes.Point", "QgsWkbTypes.Type.Point"),
        ("Qgis.Float32", "Qgis.DataType.Float32"),
        ("QtCore.Qt.red", "QtCore.Qt.GlobalColor.red"),
        ("from PyQt5.QtGui import QIcon", "qgis.PyQt"),
        ("dialog.exec_()", "exec,"),
        ("QVariant()", "None"),
        ("QVariant.Type.Double", "QVariant.Double"),
    ],
)
def test_it_names_the_remedy(spelling, remedy):
    [(line, message)] = findings(IMPORTS + spelling)
    assert line == 5
    assert message.startswith(f"write {remedy}")


def test_it_accepts_what_works_from_qgis_3_22_to_4():
    portable = """
QVariant.Double, QgsWkbTypes.Type.Point, QgsWkbTypes.GeometryType.PointGeometry
QgsProcessingParameterNumber.Type.Double, Qgis.DataType.Float32, Qgis.QGIS_VERSION_INT
Qt.GlobalColor.red, QgsWkbTypes.hasZ
"""
    assert not list(findings(IMPORTS + portable))

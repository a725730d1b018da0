"""The plugin's files, and its texts in the user's language where there is a translation."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTranslator

RESOURCES = Path(__file__).parents[2] / "resources"


@cache
def _translator() -> QTranslator:
    # Not installed in the application, where other plugins share the context "@default".
    translator = QTranslator()
    translator.load(f"plotscout_{QgsApplication.locale()}", str(RESOURCES / "i18n"))
    return translator


def translate(text: str) -> str:
    """Return a text in the user's language, or as it is."""
    return _translator().translate("@default", text.encode()) or text


def tr(text: str) -> str:
    """Mark a literal text for pylupdate5, and translate it."""
    return translate(text)


def help_text(algorithm: str) -> str:
    """Return an algorithm's help on one line, since QGIS makes a paragraph of each."""
    folder, name = RESOURCES / "help", f"{algorithm}.html"
    translated = folder / QgsApplication.locale().partition("_")[0] / name
    file = translated if translated.is_file() else folder / name
    return " ".join(file.read_text("utf-8").split())

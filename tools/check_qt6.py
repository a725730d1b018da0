"""Find spellings that work under Qt5 but not under Qt6 (QGIS 4): check_qt6.py [FILE...]

The commonest is an enum member without its enum's name, such as `QgsWkbTypes.Point`. Names are
looked up in the installed QGIS, so no list of members has to be kept. flake8-qgis does not find
these, and asks for `QMetaType` field types, which QGIS 3.22 rejects.
"""

from __future__ import annotations

import ast
import enum
import importlib
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
REMOVED = {
    "PyQt5": "qgis.PyQt",
    "PyQt6": "qgis.PyQt",
    "exec_": "exec",
    "print_": "print",
    "qApp": "QApplication.instance()",
    "QDesktopWidget": "QScreen",
    "QRegExp": "QRegularExpression",
    "QTextCodec": "Python's codecs",
    "QVariant.Type": "QVariant.Double and the like",
}


def findings(source: str) -> Iterator[tuple[int, str]]:
    """Yield the line and the remedy of each spelling that Qt6 rejects."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = dict(pair for node in nodes for pair in _qgis_imports(node))
    for node in nodes:
        for name in _names(node) & REMOVED.keys():
            yield node.lineno, f"write {REMOVED[name]}, not {name}"
        if isinstance(node, ast.Call) and ast.unparse(node) == "QVariant()":
            yield node.lineno, "write None, not QVariant()"
        if isinstance(node, ast.Attribute) and (scope := _missing_scope(node, imported)):
            owner = ast.unparse(node.value)
            yield node.lineno, f"write {owner}.{scope}.{node.attr}, not {owner}.{node.attr}"


def _names(node: ast.AST) -> set[str]:
    if isinstance(node, ast.Attribute):
        return {node.attr, ast.unparse(node)}
    if isinstance(node, (ast.Import, ast.ImportFrom)):
        paths = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
        return {path.partition(".")[0] for path in paths}
    return set()


def _qgis_imports(node: ast.AST) -> Iterator[tuple[str, object]]:
    if isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith("qgis"):
        for alias in node.names:
            module = __import__(node.module, fromlist=[alias.name])
            yield alias.asname or alias.name, getattr(module, alias.name, None)
    elif isinstance(node, ast.Import):
        for alias in node.names:
            if alias.name.startswith("qgis"):
                module = importlib.import_module(alias.name)
                yield (alias.asname, module) if alias.asname else ("qgis", sys.modules["qgis"])


def _resolve(node: ast.AST, imported: dict[str, object]) -> object:
    if isinstance(node, ast.Attribute):
        owner = _resolve(node.value, imported)
        return None if owner is None else getattr(owner, node.attr, None)
    return imported.get(node.id) if isinstance(node, ast.Name) else None


def _missing_scope(node: ast.Attribute, imported: dict[str, object]) -> str | None:
    """Return the name of the enum that `node` leaves out, if it names a member directly."""
    owner, kind = _resolve(node.value, imported), type(_resolve(node, imported))
    is_member = issubclass(kind, enum.Enum) or type(kind).__name__ == "enumtype"
    # qgis.PyQt restores QVariant's members under Qt6.
    if not is_member or owner is kind or getattr(owner, "__name__", "") == "QVariant":
        return None
    return next((name for name in dir(owner) if getattr(owner, name) is kind), kind.__name__)


def main(files: list[Path]) -> int:
    found = [
        f"{file}:{line}: {remedy}"
        for file in files
        for line, remedy in sorted(findings(file.read_text(encoding="utf-8")))
    ]
    print("\n".join(found) or f"No Qt5-only spellings in {len(files)} files")
    return bool(found)


if __name__ == "__main__":
    plugin = [*ROOT.glob("*.py"), *ROOT.glob("algorithms/**/*.py")]
    sys.exit(main([Path(name) for name in sys.argv[1:]] or plugin))

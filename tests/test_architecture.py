"""Imports run one way, and are relative, since users may give the plugin's folder any name."""

import ast
import re
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SOURCE = sorted([*ROOT.glob("*.py"), *ROOT.glob("algorithms/**/*.py"), *ROOT.glob("core/**/*.py")])

# A part may import those of its own row and of the rows below. Others, such as errors, are lowest.
LAYERS = [
    {"__init__", "plugin"},
    {"algorithms"},
    {"workflows"},
    {"geo", "report", "inference", "predictors", "demo"},
    {"designs"},
    {"models", "cells"},
]
# Every part may use numpy and scipy. Other packages belong to the parts named.
PACKAGES = {
    "qgis": {"plugin", "algorithms"},
    "osgeo": {"geo"},
    "rasterio": {"geo"},
    "affine": {"geo"},
    "geopandas": {"geo"},
    "pandas": {"geo"},
    "shapely": {"geo", "workflows", "algorithms", "report"},
    "matplotlib": {"report"},
    "laspy": {"geo", "workflows"},
    "distributed": {"geo", "workflows"},
}


def part_of(module):
    """Return "designs" for plotscout.core.designs.fisher, and so on."""
    names = module.split(".")[1:]
    if names[:1] == ["core"] and names[1:] not in ([], ["__init__"]):
        return names[1]
    return names[0]


def layer_of(part):
    return next((row for row, parts in enumerate(LAYERS) if part in parts), len(LAYERS))


def imports(path):
    """Yield the importing part, the full name imported, and whether the import is relative."""
    module = ".".join(["plotscout", *path.relative_to(ROOT).with_suffix("").parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((part_of(module), alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                yield part_of(module), f"{base}.{alias.name}", node.level > 0


@pytest.fixture(scope="module")
def all_imports():
    return [(path.relative_to(ROOT), *found) for path in SOURCE for found in imports(path)]


def test_imports_run_one_way(all_imports):
    upwards = [
        f"{path} imports {name}"
        for path, part, name, relative in all_imports
        if relative and layer_of(part_of(name)) < layer_of(part)
    ]
    assert not upwards


def test_absolute_imports_are_only_of_the_packages_that_a_part_may_use(all_imports):
    everywhere = {*sys.stdlib_module_names, "numpy", "scipy"}
    strays = [
        f"{path} imports {name}"
        for path, part, name, relative in all_imports
        if not relative
        and (package := name.partition(".")[0]) not in everywhere
        and part not in PACKAGES.get(package, ())
    ]
    assert not strays


def test_the_wheel_lists_every_package():
    listed = re.findall(r'"plotscout\.(core[\w.]*)"', (ROOT / "pyproject.toml").read_text())
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in ROOT.glob("core/**/*.py")}
    assert set(listed) == folders

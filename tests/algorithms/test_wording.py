"""The words of the dialogs: their names for each other, and their translation."""

import ast
import re
import shutil
import struct
from pathlib import Path

import pytest
from scene import ALL

ROOT = Path(__file__).resolve().parents[2]


def test_help_names_algorithms_and_parameters_as_the_toolbox_does(qgis):
    algorithms = [qgis.registry.algorithmById(f"plotscout:{name}") for name in ALL]
    titles = {each.displayName().partition(" (")[0] for each in algorithms}
    labels = {p.description() for each in algorithms for p in each.parameterDefinitions()}
    for algorithm in algorithms:
        named = set(re.findall(r"<i>([A-Z].*?)</i>", algorithm.shortHelpString()))
        assert named <= titles | labels, algorithm.name()


def test_a_message_gives_the_labels_of_the_parameters_that_it_names(qgis, scene):
    with pytest.raises(Exception, match=r"COUNT is 9,000.*\[COUNT: Number of new sites\]"):
        qgis.run("srs", RASTERS=[scene.raster], COUNT=9000)


def test_a_run_with_no_output_says_so(qgis, scene):
    qgis.run("assess", **scene.parameters("assess"))
    assert "Every output is skipped" in qgis.log.infos[0]


def test_an_id_left_as_the_measured_variable_is_doubted(qgis, scene):
    qgis.run("estimate", PLOTS=scene.plots, FIELD="fid")
    assert "looks like an id" in qgis.log.warnings[0]


def test_every_text_to_translate_is_a_literal_that_pylupdate_finds():
    for file in [*ROOT.glob("algorithms/**/*.py"), *ROOT.glob("core/declarations/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                assert isinstance(node.args[0], ast.Constant), f"{file.name}:{node.lineno}"


def compiled(source, translation):
    """Return a .qm file of one message, as lrelease writes it."""

    def part(tag, data):
        return struct.pack(">BI", tag, len(data)) + data

    key = 0
    for byte in source.encode():
        key = (key << 4) + byte & 0xFFFFFFFF
        key = (key ^ (key & 0xF0000000) >> 24) & 0x0FFFFFFF
    message = part(3, translation.encode("utf-16-be")) + part(6, source.encode())
    message += part(7, b"@default") + b"\1"
    magic = bytes.fromhex("3cb86418caef9c95cd211cbf60a1bddd")
    return magic + part(0x42, struct.pack(">II", key, 0)) + part(0x69, message)


def test_a_translation_is_used_once_it_is_added(qgis, tmp_path, monkeypatch):
    from qgis.core import QgsApplication

    from plotscout.algorithms.shared import resources

    label = "True mean volume in the study area (m³/ha)"
    shutil.copytree(resources.RESOURCES / "help", tmp_path / "help")
    for name, content in {
        "i18n/plotscout_fi.qm": compiled(label, "Keskitilavuus"),
        "help/fi/demoforest.html": "<p>Metsä</p>".encode(),
    }.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_bytes(content)
    monkeypatch.setattr(resources, "RESOURCES", tmp_path)
    monkeypatch.setattr(resources, "_translator", resources._translator.__wrapped__)
    monkeypatch.setattr(QgsApplication, "locale", lambda: "fi_FI")
    demo, other = map(qgis.registry.createAlgorithmById, ("plotscout:demoforest", "plotscout:srs"))
    assert demo.outputDefinition("TRUE_MEAN").description() == "Keskitilavuus"
    assert (demo.shortHelpString(), demo.displayName()) == ("<p>Metsä</p>", "Create a demo forest")
    assert "<b>Use it</b>" in other.shortHelpString()

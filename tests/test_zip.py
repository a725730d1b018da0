"""The zip against the rules of the QGIS plugin repository, and in a QGIS that has nothing else."""

import configparser
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

import plotscout

ROOT = Path(__file__).resolve().parent.parent

INSTALL = """
import json, os, sys
import pyplugin_installer, qgis.utils
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer

def install():
    try:
        pyplugin_installer.instance().installFromZipFile(os.environ["PLUGIN_ZIP"])
        provider = QgsApplication.processingRegistry().providerById("plotscout")
        print("installed", sys.modules["plotscout"].__file__)
        print("algorithms", *(algorithm.name() for algorithm in provider.algorithms()))
        qgis.utils.unloadPlugin("plotscout")
        print("unloaded", QgsApplication.processingRegistry().providerById("plotscout") is None)
    except Exception as error:
        print(repr(error))
    sys.stdout.flush()
    os._exit(0)

QTimer.singleShot(0, install)
"""


def run(*command, **variables):
    environment = {**os.environ, **{name: str(value) for name, value in variables.items()}}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zip")
    return Path(run(sys.executable, ROOT / "tools" / "build_zip.py", folder).strip())


def test_it_holds_one_folder_of_text_files_with_a_licence(archive):
    assert archive.stat().st_size < 25e6
    with zipfile.ZipFile(archive) as zipped:
        assert {name.partition("/")[0] for name in zipped.namelist()} == {"plotscout"}
        assert b"GNU GENERAL PUBLIC LICENSE" in zipped.read("plotscout/LICENSE")
        for entry in zipped.infolist():
            assert not re.search(r"/\.|__pycache__|/tests/|\.(pyc|sh|bat)$", entry.filename)
            assert not entry.external_attr >> 16 & 0o111
            is_translation = entry.filename.endswith(".qm")
            assert is_translation or b"\0" not in zipped.read(entry), entry.filename


def test_the_metadata_are_complete_but_for_the_publishers_addresses(archive):
    with zipfile.ZipFile(archive) as zipped:
        parser = configparser.ConfigParser()
        parser.read_string(zipped.read("plotscout/metadata.txt").decode())
        metadata = parser["general"]
        assert f"plotscout/{metadata['icon']}" in zipped.namelist()
    assert all(metadata[name] for name in ("name", "description", "about", "author"))
    assert {"email", "homepage", "repository", "tracker"} <= set(metadata)
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert f'\nversion = "{metadata["version"]}"' in (ROOT / "pyproject.toml").read_text()


def test_the_repositorys_security_scanners_find_nothing(archive, tmp_path, monkeypatch):
    shutil.unpack_archive(archive, tmp_path)
    monkeypatch.chdir(tmp_path)
    run(sys.executable, "-m", "bandit", "--quiet", "--recursive", "plotscout")
    scan = "scan", "--all-files", "--no-verify", "plotscout"
    assert '"results": {}' in run(sys.executable, "-m", "detect_secrets", *scan)


def test_the_plugin_manager_installs_it(archive, tmp_path):
    (tmp_path / "install.py").write_text(INSTALL)
    desktop = "xvfb-run", "-a", "qgis", "--nologo", "--noversioncheck", "--profiles-path", tmp_path
    said = run(
        *desktop,
        "--code",
        tmp_path / "install.py",
        PLUGIN_ZIP=archive,
        QGIS_CUSTOM_CONFIG_PATH=tmp_path,
        QT_QPA_PLATFORM="xcb",
    )
    lines = dict(line.partition(" ")[::2] for line in said.splitlines())
    assert lines.get("installed", "").startswith(str(tmp_path)), said
    assert set(plotscout._WORKFLOWS) <= set(lines["algorithms"].split())
    assert lines["unloaded"] == "True"


def test_the_demo_runs_from_it_without_what_windows_lacks(tmp_path):
    # Every Python that starts, QGIS' own included, runs this first and signs the list.
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "absent = 'rasterio geopandas fiona pyproj sklearn threadpoolctl laspy'.split()\n"
        "sys.modules.update(dict.fromkeys(absent))\n"
        "with open(__file__ + '.list', 'a') as started: started.write('.')\n"
    )
    folder = tmp_path / "Ähtäri forest"
    said = run(sys.executable, ROOT / "tools" / "demo.py", folder, PYTHONPATH=tmp_path)
    assert len((tmp_path / "sitecustomize.py.list").read_text()) > said.count("qgis_process run")

    assert str(folder / "results.gpkg") in said
    with closing(sqlite3.connect(folder / "results.gpkg")) as package:
        tables = {name for (name,) in package.execute("SELECT table_name FROM gpkg_contents")}
        assert {"sites", "cells", "mean", "sd", "run"} <= tables
        roles = dict(package.execute("SELECT role, count(*) FROM sites GROUP BY role"))
        assert roles == {"primary": 30, "reserve": 5}
    coloured = np.ptp(matplotlib.image.imread(folder / "map.png")[..., :3], axis=2) > 0.1
    assert coloured.mean() > 0.25

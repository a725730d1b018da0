"""The zip in a clean profile of desktop QGIS: the tutorial, and every dialog as a user meets it."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
CHECK = """
import desktop, pathlib, sys
sys.exit(desktop.run(pathlib.Path(sys.argv[1]), "main", *sys.argv[2:]))
"""


def python(*arguments):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=ROOT / "tools", capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("name", ["tutorial", "cruise"])
def test_a_tutorial_gives_what_it_shows(name):
    said = python("tutorial.py", name)
    page = (ROOT / "docs" / f"{name}.md").read_text("utf-8")
    assert said.count("Ran ") == page.count("| Parameter | Value |") > 0


@pytest.mark.parametrize("script", ["desktop_checks.py", "desktop_habits.py"])
def test_what_users_do_in_the_desktop(script, tmp_path, monkeypatch, request):
    monkeypatch.setenv("PYTHONPATH", sysconfig.get_path("purelib"))  # QGIS needs laspy and pytest
    data = [request.getfixturevalue("data").resolve()] if "habits" in script else []
    python("-c", CHECK, Path(__file__).with_name(script), tmp_path / "errors.json", *data)
    errors = json.loads((tmp_path / "errors.json").read_text("utf-8"))
    failed = [f"{name}\n{error}" for name, error in errors.items() if error]
    assert errors and not failed, "\n".join(failed)


def test_the_pictures_are_small():
    pictures = list((ROOT / "docs" / "images").iterdir())
    assert 0 < sum(each.stat().st_size for each in pictures) < 2e6

"""The Python API, installed by pip with the newest releases of what it depends on."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]


def run(*command, folder):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    """Build from a copy, through a source distribution, to leave the checkout clean."""
    source = shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "dist"))
    run(sys.executable, "-m", "build", "--outdir", folder, source, folder=folder)
    [built] = folder.glob("*.whl")
    return built


def repository(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy of the source is not a git repository")
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    """An environment that starts empty, and gets only what PlotScout says that it needs."""
    folder = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", "--without-pip", folder, folder=folder)
    return folder


@pytest.fixture(scope="module", params=[wheel, repository])
def python(request, venv, tmp_path_factory):
    folder, python = tmp_path_factory.mktemp("source"), venv / "bin" / "python"
    pip = sys.executable, "-m", "pip", "--python", python
    run(*pip, "install", "--no-compile", request.param(folder), folder=folder)
    yield python
    run(*pip, "uninstall", "--yes", "plotscout", folder=folder)


def test_the_readmes_example_runs_in_a_clean_environment(python, venv, tmp_path):
    everything = "import plotscout; [getattr(plotscout, name) for name in plotscout.__all__]"
    said = run(python, "-c", f"{EXAMPLE}\n{everything}\nprint(plotscout.__file__)", folder=tmp_path)
    assert Path(said.splitlines()[-1]).is_relative_to(venv)
    assert any(tmp_path.iterdir()), "the example wrote no file"


@pytest.mark.parametrize("python", [wheel], indirect=True)
def test_mypy_accepts_the_example_and_finds_a_users_mistakes(python, tmp_path):
    mistakes = {
        "plotscout.lpm(min_distanse=50)": "call-arg",
        "plotscout.lpm(spread='spaces')": "arg-type",
        "plotscout.lpm(count='30')": "arg-type",
        "plotscout.fitplots(plots='plots.gpkg')": "call-arg",
        "plotscout.lmp()": "attr-defined",
    }
    (tmp_path / "right.py").write_text(EXAMPLE)
    (tmp_path / "wrong.py").write_text("\n".join(["import plotscout", *mistakes]))
    command = sys.executable, "-m", "mypy", "--python-executable", python, "right.py", "wrong.py"
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    found = re.findall(r"^(\S+):(\d+): error: .*\[(.*)\]$", said, re.M)
    assert found == [("wrong.py", str(i), code) for i, code in enumerate(mistakes.values(), 2)], (
        said
    )

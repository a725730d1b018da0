"""The Python API, installed by pip with the newest releases of what it depends on."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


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


@pytest.mark.parametrize("source", [wheel, repository])
def test_the_readmes_example_runs_in_a_clean_environment(source, tmp_path):
    requirement, work = source(tmp_path), tmp_path / "work"
    work.mkdir()
    run(sys.executable, "-m", "venv", tmp_path / "venv", folder=work)
    python = tmp_path / "venv" / "bin" / "python"
    run(python, "-m", "pip", "install", "--no-compile", requirement, folder=work)

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    everything = "import plotscout; [getattr(plotscout, name) for name in plotscout.__all__]"
    said = run(python, "-c", f"{example}\n{everything}\nprint(plotscout.__file__)", folder=work)
    assert Path(said.splitlines()[-1]).is_relative_to(tmp_path / "venv")
    assert any(work.iterdir()), "the example wrote no file"

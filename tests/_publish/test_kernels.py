"""The kernels that run the chapters: free of a reader's settings, and clear when they fail."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from rpcompendium._publish.running import execute

ROOT = Path(__file__).parents[2]
UNTOUCHED = """
import matplotlib
assert not {"from_startup", "from_profile", "from_python"} & set(globals())
assert matplotlib.rcParams["axes.grid"] is False
assert "inline" in matplotlib.get_backend()
"""


@pytest.fixture
def personal_settings(tmp_path, monkeypatch):
    home = tmp_path / "home"
    profile = home / "profile_default"
    (profile / "startup").mkdir(parents=True)
    (profile / "startup" / "mine.py").write_text("from_startup = 1")
    (profile / "ipython_config.py").write_text(
        "c.InteractiveShellApp.exec_lines = ['from_profile = 1']"
    )
    (home / "startup.py").write_text("from_python = 1")
    (home / "matplotlibrc").write_text("axes.grid: True")
    monkeypatch.setenv("IPYTHONDIR", str(home))
    monkeypatch.setenv("PYTHONSTARTUP", str(home / "startup.py"))
    monkeypatch.setenv("MATPLOTLIBRC", str(home))
    monkeypatch.setenv("MPLBACKEND", "svg")


def test_a_readers_settings_do_not_reach_a_chapter(personal_settings):
    [outcome] = execute({"chapter": new_notebook(cells=[new_code_cell(UNTOUCHED)])})
    assert outcome.failure is None


def test_nor_do_they_under_nbval(personal_settings, tmp_path):
    shutil.copy(ROOT / "conftest.py", tmp_path)
    nbformat.write(new_notebook(cells=[new_code_cell(UNTOUCHED)]), tmp_path / "chapter.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "chapter.ipynb"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "1 passed" in done.stdout, done.stdout + done.stderr


def test_a_kernel_that_dies_at_once_is_a_named_failure(tmp_path, monkeypatch):
    (tmp_path / "ipykernel_launcher.py").write_text("raise SystemExit(1)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    [outcome] = execute({"chapter": new_notebook(cells=[new_code_cell("1")])})
    assert outcome.failure.startswith("chapter: Python's kernel did not start")

import runpy
import sys
from pathlib import Path

import pytest

PIP = """import time
for line in ("Collecting numba>=0.61", "Collecting rich", "Installing collected packages: a"):
    print(line)
    time.sleep(0.5)
raise SystemExit("no room")
"""


@pytest.fixture
def bootstrap(tmp_path):
    names = runpy.run_path(Path(__file__).parents[1] / "bootstrap.py")
    names["with_progress"].__globals__.update(VENV=tmp_path, PYTHON=sys.executable, LINE_S=0.01)
    return names


def test_an_installation_shows_how_far_it_is_and_keeps_its_message(bootstrap, capsys):
    status, output = bootstrap["with_progress"]("Installing", ["-c", PIP], bootstrap["pip_state"])
    states = [line.partition(": ")[2] for line in capsys.readouterr().err.splitlines()]
    assert "fetching package 2, rich" in states and "unpacking 3 packages" in states
    assert (status, states[-1]) == (1, "failed") and "no room" in output


def test_a_step_is_done_again_once_its_files_change(bootstrap, tmp_path):
    (source := tmp_path / "kernel.py").write_text("old")
    bootstrap["stamp"]("compile", [source]).touch()
    assert bootstrap["stamp"]("compile", [source]).exists()
    source.write_text("new")
    assert not bootstrap["stamp"]("compile", [source]).exists()

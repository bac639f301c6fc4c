"""The scorecard, as someone who has only a clone runs it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Two parts that take no time. One reads its figure from a file, so that a test can change it.
TOY_PARTS = """
from pathlib import Path
from harness import HIGHER, Figure, Seeds, part

@part("Row", {"a": Seeds(4, quick=1)}, figures={"x": Figure("X", 1, better=HIGHER)}, headline=True)
def toy(row, seed):
    '''A toy.'''
    return {"x": float(Path("level").read_text()) + seed % 2}

@part("Row", {"a": Seeds(1)}, figures={})
def broken(row, seed):
    '''It raises.'''
    raise RuntimeError("no signal today")
"""
PAGE = '<!-- table: toy -->\n<!-- end -->\n\nX is [?](benchmarks.md#the-parts "toy/a/x").\n'


class Clone:
    def __init__(self, folder):
        self.root = folder / "clone"
        shutil.copytree(ROOT / "benchmarks", self.root / "benchmarks")
        for name in ("tests", "kernels", "protocol", "edge", "host"):
            (self.root / name).symlink_to(ROOT / name)

    def run(self, *arguments):
        command = [sys.executable, "benchmarks/scorecard.py", *arguments]
        return subprocess.run(command, cwd=self.root, capture_output=True, encoding="utf-8")

    def write(self, name, text):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text, encoding="utf-8")

    def read(self, name):
        return (self.root / name).read_text(encoding="utf-8")

    def git(self, *arguments):
        command = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", *arguments]
        return subprocess.check_output(command, cwd=self.root, text=True).strip()


@pytest.fixture
def clone(tmp_path):
    return Clone(tmp_path)


@pytest.fixture
def toys(clone):
    for path in (clone.root / "benchmarks" / "parts").glob("[!_]*.py"):
        path.unlink()
    clone.write("benchmarks/parts/toys.py", TOY_PARTS)
    clone.write("benchmarks/results.json", '{"version": 1, "parts": {}}')
    clone.write("level", "10")
    return clone


@pytest.mark.slow
def test_without_the_public_data_it_uses_stand_ins_and_says_so(clone):
    done = clone.run("from-spikes", "grips", "--save", "run.json")
    assert "own simulator and scorer" in done.stdout and "No result of the same" in done.stdout
    assert "Not run: it has no stand-in" in done.stdout and done.returncode == 1
    (saved,) = json.loads(clone.read("run.json"))["parts"].values()
    assert saved["signals"] == "stand-ins"
    assert saved["samples"]["needle-8"]["once"]["sensitivity"] > 90


@pytest.mark.slow
def test_blind_calibration_finds_every_unit_of_a_stand_in(clone):
    code = "from parts.accuracy import blind; print(*blind('thesis-6', 0)['agreements'])"
    told = subprocess.check_output([sys.executable, "-c", code], cwd=clone.root / "benchmarks")
    assert [float(each) >= 0.9 for each in told.split()] == [True] * 6


def test_it_fails_on_a_fall_beyond_the_spread_and_on_a_part_that_breaks(toys):
    first = toys.run("broken", "toy", "--full", "--tuning", "--save", "before.json")
    assert first.returncode == 1 and "no signal today" in first.stderr
    assert list(json.loads(toys.read("before.json"))["parts"]["toy"]["samples"]["a"]) == [*"0123"]
    for level, verdict, status in (("9.7", "worse, within the spread", 0), ("9.3", "WORSE", 1)):
        toys.write("level", level)
        done = toys.run("--tuning", "--against", "before.json")
        assert (done.returncode, verdict in done.stdout) == (status, True), done.stdout


def test_storing_fills_the_manual_which_then_shows_when_the_code_has_changed(toys):
    toys.write("../shared/bench/make_signals.py", "")
    toys.write("README.md", PAGE)
    toys.git("init")
    assert "commit the code" in toys.run("toy", "--store").stderr
    toys.git("add", "benchmarks")
    toys.git("commit", "-m", "Add toys")
    assert toys.run("toy", "--store").returncode == 0
    page = toys.read("README.md")
    assert "| a | 10.5 |" in page and "X is [10.5](" in page and "changed since" not in page
    assert f"commit {toys.git('rev-parse', '--short=7', 'HEAD')}, over 4 seeds" in page
    for edit, is_stale in (("seed % 2}  # odd seeds", False), ("seed % 3}", True)):
        toys.write("benchmarks/parts/toys.py", TOY_PARTS.replace("seed % 2}", edit))
        assert toys.run("--manual").returncode == 0
        assert ("changed since" in toys.read("README.md")) == is_stale


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["toi"], "no part 'toi'"),
        (["--store"], "only the reported seeds"),
        (["--against", "level"], "level is not a file of benchmark results"),
        (["--save", "level"], "level is not a file of benchmark results"),
    ],
)
def test_bad_input_is_refused_before_any_work(toys, arguments, cause):
    done = toys.run(*arguments)
    assert (done.returncode, cause in done.stderr, "##" in done.stdout) == (2, True, False)
    assert toys.read("level") == "10"

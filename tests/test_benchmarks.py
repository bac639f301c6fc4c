"""The benchmarks, as someone who has only a clone runs them."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NEED_PEERS = ("rivals", "swarm", "delay_openhdemg")


@pytest.fixture
def python(tmp_path):
    folder = shutil.copytree(ROOT / "benchmarks", tmp_path / "clone" / "benchmarks")
    (folder.parent / "tests").symlink_to(ROOT / "tests")

    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    return run


def test_each_loads_and_is_listed_in_the_manual(python):
    scripts = [path for path in ROOT.glob("benchmarks/*.py") if path.stem not in NEED_PEERS]
    python("-c", "\n".join(f"import {script.stem}" for script in scripts))
    page = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    for script in scripts:
        assert f"`{script.name}`" in page or "__main__" not in script.read_text(encoding="utf-8")


def test_without_the_public_data_they_use_stand_ins_and_say_so(python):
    notice, heading, row = python(
        "-c",
        "from signals import load_case; load_case('thesis-6'); import calibration as c;"
        "c.SIGNALS = ['thesis-6']; c.table([0])",
    ).splitlines()
    assert "own simulator and scorer" in notice and "Accuracy" in heading and "6.0 of 6" in row


def test_the_weights_of_verification_are_fitted_to_what_the_kernel_saw(python):
    code = """
import numpy as np, verification as v
from signals import load_case
from myoedge.host import Decomposer, calibrate
case = load_case(v.REAL)
model, signal = calibrate(case.recording, case.templates), case.recording.read()
model = v.without_unit(model, 0)
spikes, evidence = v.proposals(model, signal)
passed = evidence @ [getattr(v.verify, name) for name in v.NAMES] >= v.kernels.Tuning().least_odds
right = v.are_right(spikes, case.spikes)
fitted = evidence @ v.fit_logistic(evidence, right) >= 0
reported = Decomposer(model).feed(signal)
print(len(spikes), passed.sum(), len(reported), right.sum(), sum(fitted == right))
"""
    proposed, passed, reported, right, judged = map(
        int, python("-c", code).splitlines()[-1].split()
    )
    assert proposed > passed == reported
    assert judged > right > 0.5 * proposed

"""Old compiled code must never run, and a numba that could let it must not start."""

import importlib.metadata
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from myoedge.kernels import jit
from myoedge.kernels.jit import kernel

ROOT = Path(__file__).parents[2]
# As the hand's stage reaches the safety module: through a package, and a constant beyond that.
FILES = {
    "stage.py": "from myoedge.kernels.jit import kernel\nfrom .safety import limit\n"
    "@kernel\ndef drive(wanted):\n    return limit(wanted)\n",
    "safety/__init__.py": "from .guard import limit\n",
    "safety/guard.py": "from myoedge.kernels.jit import step\nfrom ..limits import MOST\n"
    "@step\ndef limit(wanted):\n    return min(wanted, MOST)\n",
    "limits.py": "MOST = 5\n",
}
DRIVE = "from toy.stage import drive; print(drive(9), len(drive.stats.cache_misses))"


def python(code, folder=None):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.fixture
def toy(tmp_path):
    for name, text in FILES.items():
        (tmp_path / "toy" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "toy" / name).write_text(text)
    return tmp_path / "toy"


def drive(toy):
    """The result in a new process, and whether that had to compile."""
    run = python(DRIVE, toy.parent)
    assert run.returncode == 0, run.stderr
    return tuple(map(int, run.stdout.split()))


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_editing_an_imported_file_recompiles_its_caller(toy):
    assert drive(toy) == (5, True)
    assert drive(toy) == (5, False)
    edit(toy / "safety/guard.py", "min", "max")
    assert drive(toy) == (9, True)
    edit(toy / "limits.py", "5", "12")
    assert drive(toy) == (12, True)


def test_a_process_that_dies_between_index_and_code_leaves_no_old_code_in_use(toy, tmp_path):
    drive(toy)
    (code,) = toy.glob("__pycache__/*.nbc")
    shutil.copy(code, tmp_path / "old")
    edit(toy / "limits.py", "5", "3")
    drive(toy)
    shutil.copy(tmp_path / "old", code)
    assert drive(toy) == (3, True)


def test_code_that_was_cached_for_a_class_since_renamed_is_compiled_again(toy):
    (toy / "stage.py").write_text(
        "from collections import namedtuple\nfrom myoedge.kernels.jit import kernel\n"
        "Old = namedtuple('Old', 'wanted')\n@kernel\ndef take(state):\n    return state.wanted\n"
    )
    for name in ("Old", "New"):
        edit(toy / "stage.py", "Old", name)
        run = python(f"from toy.stage import *; print(take({name}(9)))", toy.parent)
        assert run.stdout == "9\n", run.stderr


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_that_was_cut_short_is_compiled_again(toy, suffix):
    drive(toy)
    (path,) = toy.glob(f"__pycache__/*.{suffix}")
    path.write_bytes(path.read_bytes()[:40])
    assert drive(toy) == (5, True)


def test_the_hands_stage_is_stamped_with_the_safety_module():
    reached = jit.reached_from(ROOT / "edge/stages/hand.py")
    assert {ROOT / "edge/safety/guard.py", ROOT / "protocol/hands/ability.py"} <= reached


def test_a_kernel_that_would_allocate_does_not_compile():
    def grow(count):
        return np.zeros(count).sum()

    assert numba.njit(grow)(3) == 0
    with pytest.raises(numba.TypingError, match="zeros"):
        kernel(grow)(3)


RENAME = """
def rename(owner, name):
    init = owner.__init__
    def renaming(self, *args, **kwargs):
        init(self, *args, **kwargs)
        vars(self)["renamed"] = vars(self).pop(name)
    owner.__init__ = renaming
"""


@pytest.mark.parametrize(
    ("part", "change"),
    [
        ("_cache", "rename(dispatcher.Dispatcher, '_cache')"),
        ("_cache_file", "rename(caching.Cache, '_cache_file')"),
        ("_source_stamp", "rename(caching.IndexDataCacheFile, '_source_stamp')"),
        ("_load_index", "del caching.IndexDataCacheFile._load_index"),
        ("FunctionCache", "del caching.FunctionCache"),
        ("_nrt", "del cpu._options_mixin._nrt"),
    ],
)
def test_without_a_private_part_of_numba_the_edge_refuses_to_start(part, change):
    run = python(
        f"from numba.core import caching, cpu, dispatcher\n{RENAME}\n{change}\n"
        "from myoedge.host.cli.main import main\nraise SystemExit(main(['run']))"
    )
    (line,) = run.stderr.splitlines()
    assert run.returncode == 2 and f"numba {numba.__version__} lacks" in line and part in line


def test_no_numba_is_admitted_beyond_the_release_that_the_board_runs():
    (needed,) = (r for r in importlib.metadata.requires("myoedge") if r.startswith("numba"))
    pins = (ROOT / "deploy_jetson/requirements.txt").read_text().split()
    (pinned,) = (pin.partition("==")[2] for pin in pins if pin.startswith("numba=="))
    major, minor, _ = map(int, pinned.split("."))
    admitted = Requirement(needed).specifier
    assert pinned in admitted and f"{major}.{minor + 1}.0" not in admitted


def test_a_state_that_is_passed_by_reference_is_the_callers_own(toy):
    (toy / "stage.py").write_text(
        "from typing import NamedTuple\nfrom myoedge.kernels.jit import kernel, routine\n"
        "from myoedge.kernels.references import by_reference\n"
        "@by_reference\nclass Inner(NamedTuple):\n    values: object\n"
        "@by_reference\nclass Outer(NamedTuple):\n    step: float\n    inner: Inner\n"
        "@routine\ndef add(inner, step):\n    inner.values[1] += step\n"
        "@kernel\ndef advance(outer):\n    add(outer.inner, outer.step)\n"
    )
    code = "from toy.stage import *; import numpy; state = Outer(2.5, Inner(numpy.ones(2)))"
    run = python(f"{code}; advance(state); advance(state); print(*state.inner.values)", toy.parent)
    assert run.stdout == "1.0 6.0\n", run.stderr


def test_what_a_first_run_compiles_ahead_is_all_that_it_then_uses():
    run = python(
        "import gc, numba\nfrom myoedge import host\n"
        "from myoedge.host.cli.common import first_run\n"
        "kind = numba.core.registry.CPUDispatcher\n"
        "count = lambda: sum(len(o.overloads) for o in gc.get_objects() if isinstance(o, kind)"
        " and o.targetoptions.get('nogil'))\n"
        "first_run._use_the_decomposer(); first_run._use_the_rest(); ahead = count()\n"
        "recording = host.simulate(3, units=2, firing='steady').recording\n"
        "host.decompose(recording, host.calibrate(recording)); print(ahead, count())"
    )
    ahead, used = map(int, run.stdout.split())
    assert ahead == used > 10, run.stderr

"""What can be checked without a board. Every run of the installer here is a dry one."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from myoedge.host.deploy.jetpacks import JETPACKS
from myoedge.host.deploy.wheel import INSTALLER, PROJECT
from support.jetson_files import RELEASES

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib


def bash(*arguments):
    return subprocess.run(["bash", *arguments], capture_output=True, text=True, check=False)


def jetpack_of(path):
    script = 'source "$0/common.sh"; source "$0/board.sh"; jetpack_of "$1"'
    return bash("-c", script, INSTALLER / "steps", path)


@pytest.mark.parametrize("jetpack", JETPACKS)
def test_each_release_gets_the_cupy_of_its_cuda(tmp_path, jetpack):
    for linux in JETPACKS[jetpack].linux:
        (tmp_path / "release").write_text(re.sub(r"R\d+", f"R{linux}", RELEASES[jetpack]))
        assert jetpack_of(tmp_path / "release").stdout == f"{jetpack}\n"
    pins = (INSTALLER / f"requirements-jetpack{jetpack}.txt").read_text()
    assert re.findall(r"cupy-cuda(\d+)x==", pins) == [str(JETPACKS[jetpack].cuda)]


@pytest.mark.parametrize(
    ("text", "words"), [(RELEASES[5], "Linux 35 is not"), ("", "unknown"), (None, "no Jetson")]
)
def test_other_machines_are_refused(tmp_path, text, words):
    if text is not None:
        (tmp_path / "release").write_text(text)
    done = jetpack_of(tmp_path / "release")
    assert done.returncode == 2 and words in done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--modle"], "unknown option '--modle'"),
        (["--model"], "needs a readable file"),
        (["--config=gone $(ls)"], "'gone $(ls)' is not"),
        (["--power-mode", "MAXN"], "needs a number"),
    ],
)
def test_bad_options_get_one_line(arguments, words):
    done = bash(INSTALLER / "install.sh", "--dry-run", *arguments)
    assert done.returncode == 2 and words in done.stderr and done.stderr.count("\n") == 1


def test_every_dependency_is_pinned():
    lines = (INSTALLER / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    project = tomllib.loads(Path(PROJECT, "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for needed in map(Requirement, project["dependencies"]):
        assert pins[needed.name.lower()] in needed.specifier

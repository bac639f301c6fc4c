"""The laptop's side. tests/deploy_jetson/test_on_a_board.py has the real ssh and installer."""

import base64
import csv
import hashlib
import io
import json
import os
import shlex
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from myoedge.host.cli import rehearse as entry
from myoedge.host.deploy import bundle
from myoedge.host.deploy.wheel import PROJECT, build_wheel
from myoedge.protocol.model_file import save_model
from support.edge_rig import muscle

AWKWARD = "-a 'b' $(touch c); ü.model"
INSTALLER = b'cat "$(dirname "$0")/site/model" >got.model; echo "$0" "$@" >got.txt; exit $STATUS'


@pytest.fixture
def model(tmp_path):
    save_model(muscle()[1], tmp_path / AWKWARD)
    return tmp_path / AWKWARD


@pytest.fixture(autouse=True)
def logins(tmp_path, monkeypatch):
    """In place of ssh, a shell in the test's folder; and an installer that only takes notes."""
    programs = {
        "ssh": 'printf "%s\\n" "$@" >>logins; for last; do :; done; '
        '[ "$STATUS" != 255 ] && exec sh -c "$last"; exit 255',
        "sudo": 'exec "$@"',
    }
    for name, script in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("STATUS", "0")
    monkeypatch.setattr(bundle, "installer_files", lambda: {"install.sh": INSTALLER})
    monkeypatch.chdir(tmp_path)
    return tmp_path / "logins"


def test_the_model_arrives_and_its_name_never_meets_a_shell(cli, model, logins):
    options = ("--model", model, "--power-mode", 0, "--free-console", "--port", 2222, "--json")
    assert cli("deploy", "lab@board", *options).json["outcome"] == "installed"
    assert Path("got.model").read_bytes() == model.read_bytes()
    script, *given = shlex.split(Path("got.txt").read_text())
    assert given == ["--free-console", "--power-mode=0"]
    assert not Path(script).parents[1].exists()
    assert "touch" not in logins.read_text() and "-p\n2222\n--\nlab@board\n" in logins.read_text()


@pytest.mark.parametrize(("status", "outcome"), [(1, "failed"), (3, "not ready")])
def test_the_installer_s_status_is_passed_on(cli, model, monkeypatch, status, outcome):
    monkeypatch.setenv("STATUS", str(status))
    result = cli("deploy", "board", "--model", model, "--json")
    assert (result.status, json.loads(result.out)["outcome"]) == (status, outcome)


def test_a_failed_login_is_one_line(cli, monkeypatch):
    monkeypatch.setenv("STATUS", "255")
    assert "ssh to lab@board failed" in cli("deploy", "lab@board").refusal


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give either"),
        (["board", "-o", "b.tar"], "give either"),
        (["--", "-v"], "not a destination"),
        (["lab@board; ls"], "not a destination"),
        (["board", "--model", "ssh"], "not a myoedge model"),
        (["board", "--config", "ssh"], "not valid TOML"),
        (["board", "--ssh-config", "gone"], "no file gone"),
        (["board", "--offline", 5], "invalid choice"),
        (["board", "--uninstall", "--power-mode", 0], "installs nothing"),
        (["-o", "b.tar", "--free-console"], "give that to its install.sh"),
    ],
)
def test_bad_input_is_refused_before_any_login(cli, logins, arguments, words):
    assert words in cli("deploy", *arguments).refusal
    assert not logins.exists() and not Path("b.tar").exists()


def test_a_bundle_is_whole_or_absent(cli, model, monkeypatch):
    assert cli("deploy", "--model", model, "-o", "b.tar").status == 0
    before = Path("b.tar").read_bytes()
    with tarfile.open("b.tar") as archive:
        assert archive.extractfile(f"{bundle.FOLDER}/site/model").read() == model.read_bytes()
    monkeypatch.setattr(bundle, "_pip", lambda: [sys.executable, "-c", "exit('no route')"])
    assert "(no route)" in cli("deploy", "--offline", 6, "-o", "b.tar").refusal
    assert Path("b.tar").read_bytes() == before


def test_the_wheel_holds_all_the_code_and_the_installer():
    name, data = build_wheel()
    assert (name, data) == build_wheel()
    with zipfile.ZipFile(io.BytesIO(data)) as wheel:
        names = set(wheel.namelist())
        about = name.removesuffix("-py3-none-any.whl") + ".dist-info"
        rows = list(csv.reader(wheel.read(f"{about}/RECORD").decode().splitlines()))
        assert {row[0] for row in rows} == names
        for member, digest, _ in rows[:-1]:
            stated = base64.urlsafe_b64decode(digest.removeprefix("sha256=") + "=")
            assert stated == hashlib.sha256(wheel.read(member)).digest()
        assert b"Requires-Dist: numba" in wheel.read(f"{about}/METADATA")
        assert b"myoedge.host.cli.main:main" in wheel.read(f"{about}/entry_points.txt")
    wanted = [*PROJECT.glob("edge/**/*.py"), *PROJECT.glob("deploy_jetson/**/*.sh")]
    assert {f"myoedge/{path.relative_to(PROJECT)}" for path in wanted} <= names
    assert not any("__pycache__" in member for member in names)


def rehearse(monkeypatch, capsys, config, model):
    Path("edge.toml").write_text(config)
    monkeypatch.setattr(sys, "argv", ["rehearsal", "--config", "edge.toml", "--model", str(model)])
    return entry.main(), *capsys.readouterr()


def test_the_rehearsal_opens_no_real_port(monkeypatch, capsys, model):
    config = "model='arm.model'\nsource='link'\nlink.port='gone'\nhand={kind='ability',port='gone'}"
    assert rehearse(monkeypatch, capsys, config, model)[:2] == (0, "arm.model\n")


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("model='/home/lab/arm.model'\nsource='link'", "where the installer does not write"),
        ("model='a'", "names no source"),
        ("model='a'\nsource='lnk'", "is not a source"),
        ("model='a'\nsource='file:gone.hea'", "gone.hea"),
        ("model='a'\nsource='link'\nlink={port='gone',baud=115200}", "raise --baud"),
    ],
)
def test_the_rehearsal_refuses_what_run_would(monkeypatch, capsys, model, config, words):
    status, _, error = rehearse(monkeypatch, capsys, config, model)
    assert status == 2 and words in error

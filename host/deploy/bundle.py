"""A bundle is a tar of one folder: the installer, myoedge, and whatever else was asked for."""

import io
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

from ...protocol.errors import InputError
from .jetpacks import JETPACKS
from .wheel import INSTALLER, build_wheel, installer_files

FOLDER = "myoedge-jetson"
_OLDEST_GLIBC = 17  # of any aarch64 wheel


def write_bundle(
    path: Path, model: Path | None = None, config: Path | None = None, offline: int | None = None
) -> None:
    """With the dependencies of JetPack `offline`. No name that a user chose goes into it."""
    members = installer_files() | dict([build_wheel()])
    given = {"site/model": model, "site/config": config}
    members |= {name: file.read_bytes() for name, file in given.items() if file}
    with tarfile.open(path, "w") as archive, tempfile.TemporaryDirectory() as downloads:
        for name, data in members.items():
            _add(archive, name, data)
        if offline:
            _add(archive, "wheels/jetpack", f"{offline}\n".encode())
            for wheel in download_wheels(offline, Path(downloads)):
                _add(archive, f"wheels/{wheel.name}", wheel.read_bytes())


def download_wheels(jetpack: int, folder: Path) -> list[Path]:
    board = JETPACKS[jetpack]
    glibcs = range(_OLDEST_GLIBC, board.glibc + 1)
    platforms = ["manylinux2014", *(f"manylinux_2_{glibc}" for glibc in glibcs)]
    command = [
        *(*_pip(), "download", "--quiet", "--disable-pip-version-check"),
        *("--no-deps", "--only-binary=:all:", f"--python-version={board.python}"),
        *(f"--platform={platform}_aarch64" for platform in platforms),
        *("--requirement", str(INSTALLER / f"requirements-jetpack{jetpack}.txt")),
        *("--dest", str(folder)),
    ]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        reason = done.stderr.strip().rpartition("\n")[2]
        raise InputError(f"cannot download the board's wheels ({reason}); check the internet")
    return sorted(folder.glob("*.whl"))


def _pip() -> list[str]:
    """An environment that uv or pipx made has none of its own."""
    if find_spec("pip"):
        return [sys.executable, "-m", "pip"]
    if program := shutil.which("pip3") or shutil.which("pip"):
        return [program]
    raise InputError(f"--offline needs pip; install it with: {sys.executable} -m ensurepip")


def _add(archive: tarfile.TarFile, name: str, data: bytes) -> None:
    member = tarfile.TarInfo(f"{FOLDER}/{name}")
    member.size, member.mtime = len(data), int(time.time())
    member.mode = 0o755 if name == "install.sh" else 0o644
    archive.addfile(member, io.BytesIO(data))

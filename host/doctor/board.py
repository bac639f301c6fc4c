"""The machine itself: what it is, its Python, its power mode and its temperature."""

import math
import platform
import re
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from ...edge.system import sensors
from ..deploy.jetpacks import JETPACKS
from .finding import Finding, failure, ok, warning

HOT_C = 85.0  # an Orin is reported to throttle at 99, and a run adds heat
_RELEASE = "etc/nv_tegra_release"


def is_jetson(root: Path) -> bool:
    return (root / _RELEASE).exists()


def jetpack_of(root: Path) -> int | None:
    """None on a laptop, and for a release that is not supported."""
    major = _linux_release(root).partition(".")[0]
    return next((n for n, pack in JETPACKS.items() if major in map(str, pack.linux)), None)


def check_board(root: Path) -> Iterator[Finding]:
    if not is_jetson(root):
        machine = f"{platform.system()} on {platform.machine()}, not a Jetson"
        if platform.system() == "Linux":
            yield ok("board", machine)
        else:
            yield warning("board", machine, "'run' and 'demo' need Linux; the other commands work")
        return
    name = sensors.read_attribute(root / "sys/firmware/devicetree/base/model") or "a Jetson"
    text = f"{name}, Jetson Linux {_linux_release(root) or 'of unknown release'}"
    if jetpack := jetpack_of(root):
        yield ok("board", f"{text} (JetPack {jetpack})")
    else:
        yield failure("board", f"{text}, which is not supported", "flash JetPack 6 or 7")
    yield from _check_power_mode(root)


def check_python() -> Iterator[Finding]:
    import numba

    libraries = ", ".join(f"{name} {version(name)}" for name in ("myoedge", "numba", "numpy"))
    text = f"{platform.python_version()}, with {libraries}"
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        yield warning("python", f"{text}, but compiling is off", "unset NUMBA_DISABLE_JIT")
    else:
        yield ok("python", text)


def check_temperature(root: Path) -> Iterator[Finding]:
    degrees, watts = sensors.temperature_c(root / "sys"), sensors.power_w(root / "sys")
    if math.isnan(degrees):
        return
    text = f"{degrees:.0f} C" + ("" if math.isnan(watts) else f", drawing {watts:.1f} W")
    if degrees < HOT_C:
        yield ok("temperature", text)
    else:
        yield warning("temperature", f"{text}, close to throttling", "check the fan and the vents")


def _linux_release(root: Path) -> str:
    found = re.match(r"# R(\d+) .*?REVISION: ([\d.]+)", sensors.read_attribute(root / _RELEASE))
    return f"{found[1]}.{found[2]}" if found else ""


def _check_power_mode(root: Path) -> Iterator[Finding]:
    """From nvpmodel's files, since the program itself may want root."""
    status = re.search(r"pmode:(\d+)", sensors.read_attribute(root / "var/lib/nvpmodel/status"))
    table = root / "etc/nvpmodel.conf"
    if status and table.is_file():
        pattern = rf"^<\s*POWER_MODEL\s+ID={int(status[1])}\s+NAME=([^\s>]+)"
        name = re.search(pattern, table.read_text(errors="replace"), re.MULTILINE)
        yield ok("power mode", f"{int(status[1])}" + (f" ({name[1]})" if name else ""))

"""The board's temperature and power, from sysfs. What cannot be read is NaN."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..state.run_state import RunState

SYSFS = Path("/sys")
PERIOD_S = 1.0
PLAUSIBLE_C = (-50.0, 150.0)  # a zone that is switched off shows -256
TOTAL_RAIL = "VDD_IN"  # of an Orin Nano or NX; an AGX has only the parts
_UNCOUNTED_RAILS = ("NC", "sum of shunt voltages", "VDDQ_VDD2_1V8AO")  # the last is fed by another
_MILLI = 1e-3


def temperature_c(sysfs: Path = SYSFS) -> float:
    """Of the hottest zone."""
    low, high = PLAUSIBLE_C
    zones = map(_thousandths, sysfs.glob("devices/virtual/thermal/thermal_zone*/temp"))
    return max((value for value in zones if low < value < high), default=math.nan)


def power_w(sysfs: Path = SYSFS) -> float:
    """Of the whole module."""
    rails = {}
    for label in sysfs.glob("bus/i2c/drivers/ina3221/*/hwmon/hwmon*/in*_label"):
        if (name := read_attribute(label)) not in _UNCOUNTED_RAILS:
            channel = label.name.removeprefix("in").removesuffix("_label")
            volts, amperes = (label.with_name(f"{kind}{channel}_input") for kind in ("in", "curr"))
            rails[name] = _thousandths(volts) * _thousandths(amperes)
    return rails.get(TOTAL_RAIL, sum(rails.values()) if rails else math.nan)


@contextmanager
def reporting_sensors(run_state: RunState, sysfs: Path = SYSFS) -> Iterator[None]:
    """In a thread of its own, since a read crosses an I2C bus, and may hang with it."""
    done = threading.Event()

    def report() -> None:
        while not done.is_set():
            run_state.report["temperature_c"] = temperature_c(sysfs)
            run_state.report["power_w"] = power_w(sysfs)
            done.wait(PERIOD_S)

    threading.Thread(target=report, name="sensors", daemon=True).start()
    try:
        yield
    finally:
        done.set()


def read_attribute(path: Path) -> str:
    """Empty if the kernel will not say. Unbuffered, as a sleeping sensor answers with EAGAIN."""
    try:
        with path.open("rb", buffering=0) as file:
            return (file.read(4096) or b"").decode(errors="replace").strip("\0\n ")
    except OSError:
        return ""


def _thousandths(path: Path) -> float:
    try:
        return int(read_attribute(path)) * _MILLI
    except ValueError:
        return math.nan

"""Which variables give a signal's rate, units and names."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ...recording.amplitude import voltage_unit
from ..contents import Hints
from ..text.times import SECONDS, Clock, clock_from_times, is_time_name, time_unit
from .stored import StoredArray, Variables, texts_of

logger = logging.getLogger(__name__)

MIN_SIGNAL_SAMPLES = 100  # anything shorter is a setting
_RATE_NAME = r"(fs|sr|fsamp(le)?|srate|sfreq|rate|sampl(e|ing)?(rate|freq(uency)?))(hz)?"
_PERIOD_NAME = r"dt|interval"
_UNIT_NAME = r"(amplitude)?units?"
_LABEL_NAME = r"(chan(nel)?)?(labels?|names|titles)|channels"
_SCALE_NAME = r"scale|gain"


def arrays_of(variables: Variables) -> dict[str, StoredArray]:
    return {name: v for name, v in variables.items() if isinstance(v, StoredArray)}


def about(variables: Variables, signal: str) -> Variables:
    """Without the structs of other signals, whose rates and units are their own."""
    others = {
        name.rpartition(".")[0]
        for name, array in arrays_of(variables).items()
        if "." in name and array.samples >= MIN_SIGNAL_SAMPLES and not is_time_variable(name)
    }
    others = {struct for struct in others if not signal.startswith(f"{struct}.")}
    return {name: v for name, v in variables.items() if name.rpartition(".")[0] not in others}


def find_units(path: Path, variables: Variables, signal: str, channels: int) -> list[str]:
    units = {voltage_unit(str(variables[n])) for n in _nearest(variables, signal, _UNIT_NAME)}
    own = _one_for_each(variables, signal, _UNIT_NAME, channels)
    own, arrays = own or [units.pop() if len(units) == 1 else ""] * channels, arrays_of(variables)
    scalars = [name for name, array in arrays.items() if array.samples == 1]
    scales = [name for name in _nearest(scalars, signal, _SCALE_NAME) if arrays[name].value() != 1]
    if any(own) and scales and not arrays[signal].is_float:
        logger.warning(
            "%s holds whole numbers beside %r: taking them as counts", path.name, scales[0]
        )
        return [""] * channels
    return own


def find_clock(path: Path, variables: Variables, signal: str, hints: Hints) -> Clock | None:
    arrays = arrays_of(variables)
    scalars = [name for name, array in arrays.items() if array.samples == 1]
    key = re.escape(key_of(signal))
    for pattern in (f"{key}{_RATE_NAME}|{_RATE_NAME}{key}", _RATE_NAME):  # fs_emg before fs
        if rates := {arrays[name].value() for name in _nearest(scalars, signal, pattern)}:
            return Clock(rates.pop()) if len(rates) == 1 else None
    count = arrays[signal].samples
    for name, times in arrays.items():
        if is_time_variable(name) and (times.samples, times.channels) == (count, 1):
            unit = time_unit(name.rpartition("_")[2]) or hints.time_unit or ""
            return clock_from_times(path, times.vector, count, unit)
    if "isi" in scalars and (unit := time_unit(str(variables.get("isi_units")))):  # AcqKnowledge
        return Clock(1 / (arrays["isi"].value() * SECONDS[unit]))
    periods = {arrays[name].value() for name in _nearest(scalars, signal, _PERIOD_NAME)}
    period_s = periods.pop() if len(periods) == 1 else 0
    return Clock(1 / period_s) if 0 < period_s < 0.01 else None  # a longer one may be in ms


def find_names(variables: Variables, signal: str, channels: int) -> list[str] | None:
    return _one_for_each(variables, signal, _LABEL_NAME, channels)


def _one_for_each(variables: Variables, signal: str, pattern: str, count: int) -> list[str] | None:
    names = {re.sub(r"\{\d+\}$", "", name) for name in _nearest(variables, signal, pattern)}
    found = [rows for name in names if len(rows := texts_of(variables, name)) == count]
    return found[0] if len(found) == 1 and count > 1 else None


def _nearest(names: Sequence[str] | Variables, signal: str, pattern: str) -> list[str]:
    """The names that fit `pattern` and share the most structs with `signal`."""
    structs = [signal[: dot.end()] for dot in re.finditer(r"\.", signal)]
    fitting = (name for name in names if re.fullmatch(pattern, key_of(name)))
    depths = {name: sum(map(name.startswith, structs)) for name in fitting}
    return [name for name, depth in depths.items() if depth == max(depths.values())]


def _leaf(name: str) -> str:
    return re.sub(r"(\{\d+\})+$", "", name).rpartition(".")[2]


def key_of(name: str) -> str:
    """Names are compared in lower case, without underscores."""
    return _leaf(name).lower().replace("_", "")


def is_time_variable(name: str) -> bool:
    return is_time_name(_leaf(name))

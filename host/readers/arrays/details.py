"""Which variables give a signal's rate and its unit."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

from ...recording.amplitude import voltage_unit
from ..contents import Hints
from ..text.times import is_time_name, rate_from_times, time_unit
from .stored import StoredArray, Variables

logger = logging.getLogger(__name__)

PIECE_SAMPLES = 1 << 18
MIN_SIGNAL_SAMPLES = 100  # anything shorter is a setting
_RATE_NAME = r"(fs|sr|fsamp(le)?|srate|sfreq|rate|sampl(e|ing)?(rate|freq(uency)?))(hz)?"
_PERIOD_NAME = r"dt|interval"
_UNIT_NAME = r"(amplitude)?units?"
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


def find_unit(path: Path, variables: Variables, signal: str) -> str:
    units = {voltage_unit(str(variables[n])) for n in _nearest(variables, signal, _UNIT_NAME)}
    unit, arrays = units.pop() if len(units) == 1 else "", arrays_of(variables)
    scalars = [name for name, array in arrays.items() if array.samples == 1]
    scales = [name for name in _nearest(scalars, signal, _SCALE_NAME) if arrays[name].value() != 1]
    if unit and scales and arrays[signal].fetch([0], 0, 1).dtype.kind in "iu":
        logger.warning(
            "%s holds whole numbers beside %r: taking them as counts", path.name, scales[0]
        )
        return ""
    return unit


def find_rate_hz(
    path: Path, arrays: dict[str, StoredArray], signal: str, hints: Hints
) -> float | None:
    scalars = [name for name, array in arrays.items() if array.samples == 1]
    key = re.escape(key_of(signal))
    for pattern in (f"{key}{_RATE_NAME}|{_RATE_NAME}{key}", _RATE_NAME):  # fs_emg before fs
        if rates := {arrays[name].value() for name in _nearest(scalars, signal, pattern)}:
            return rates.pop() if len(rates) == 1 else None
    count = arrays[signal].samples
    for name, times in arrays.items():
        if is_time_variable(name) and (times.samples, times.channels) == (count, 1):
            spans = ((at, min(at + PIECE_SAMPLES, count)) for at in range(0, count, PIECE_SAMPLES))
            pieces = (times.fetch([0], *span)[:, 0].astype(float) for span in spans)
            unit = time_unit(name.rpartition("_")[2]) or hints.time_unit or ""
            return rate_from_times(
                path, pieces, count, times.value(count - 1) - times.value(), unit
            )[0]
    periods = {arrays[name].value() for name in _nearest(scalars, signal, _PERIOD_NAME)}
    period_s = periods.pop() if len(periods) == 1 else 0
    return 1 / period_s if 0 < period_s < 0.01 else None  # a longer one may be in ms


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

"""The rate and the unit that a table's preamble states for all of its columns."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ...recording.amplitude import voltage_unit

MAX_NOTE_CHARACTERS = 500
NUMBER = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_GROUPED = r"(?P<thousands>\d\d?)(?P<mark>[,.\s'\u2019])(?P<rest>\d{3})(?P<decimals>[.,]\d+)?"
RATE_NOTE = re.compile(
    r"^\W*(?:(?P<explicit>sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))|frequency|rate|fs)"
    r"(?:[ _(\[]+(?P<kilo>k?)hz[)\]]?)?\W+"
    rf"(?P<number>{_GROUPED}|{NUMBER})(?![\de]|[.,]\d)"
    r" ?(?P<kilo_after>k?)(?P<band> ?[-\u2013] ?\d)?",
    re.I,
)
UNIT_KEY = re.compile(r"\W*units?\W*", re.I)
_UNIT_NOTE = re.compile(r"^\W*units?\s*[:=;,\t](.*)", re.I)


def stated_for_all(lines: Sequence[str], rows: Sequence[list[str]]) -> tuple[float | None, str]:
    """From `key: value` lines, or keys above their values. Notes that differ state nothing."""
    # Where the key has a cell to itself, a comma after its value is a separator.
    notes = [
        "; ".join(row) if _is_key_and_comma(line) and len(row) > 1 else line
        for line, row in zip(lines, rows, strict=True)
    ]
    notes += [
        f"{key}: {value}"
        for keys, values in pairwise(rows)
        for key, value in zip(keys, values, strict=False)
        if not re.search(r"\d", key)
    ]
    notes = [note[:MAX_NOTE_CHARACTERS] for note in notes]
    return _rate_hz(notes), _unit(notes)


def _is_key_and_comma(line: str) -> bool:
    return bool(re.match(r"[^\d,]+,", line))


def _rate_hz(notes: Sequence[str]) -> float | None:
    found = [note for note in map(RATE_NOTE.search, notes) if note and not note["band"]]
    # A bare "Frequency" may also be that of a filter or a stimulus.
    rates = set(map(_hertz, [note for note in found if note["explicit"]] or found))
    return rates.pop() if len(rates) == 1 else None


def _hertz(note: re.Match[str]) -> float | None:
    """Rates have their own spelling: Noraxon writes a point here and commas below."""
    factor = 1000 if note["kilo"] or note["kilo_after"] else 1
    if not note["mark"] or factor > 1:
        return float(re.sub(r"[\s'\u2019]", "", note["number"]).replace(",", ".")) * factor
    if note["mark"] == "." and not note["decimals"]:  # 10.000 is ten, or ten thousand
        return None
    return float(note["thousands"] + note["rest"] + (note["decimals"] or "").replace(",", "."))


def _unit(notes: Sequence[str]) -> str:
    values = (found[1] for found in map(_UNIT_NOTE.search, notes) if found)
    words = (word for value in values for word in re.findall(r'[^\s";,]+', value))
    units = set(filter(None, map(voltage_unit, words)))
    return units.pop() if len(units) == 1 else ""

"""The properties as tables: rounded for reading, and whole in a CSV file."""

import csv
from collections.abc import Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import NamedTuple

from ...protocol.files import replacing
from .units import UnitProperties

FIGURES = 3
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such a name


class Column(NamedTuple):
    title: str
    field: str
    form: str = "{}"
    unit_field: str = ""  # if it is in a file's own unit, and so of any size

    def cell(self, unit: UnitProperties) -> str:
        if (value := getattr(unit, self.field)) is None:
            return "–"
        if not self.unit_field:
            return self.form.format(value)
        decade = int(f"{value:.{FIGURES - 1}e}".partition("e")[2])
        figures = f"{value:.{max(FIGURES - 1 - decade, 0)}f}"
        return f"{figures} {getattr(unit, self.unit_field) or ''}".strip()


SITE = Column("Site", "site")
FIRING = (
    Column("Spikes", "spikes"),
    Column("Doublets", "doublets"),
    Column("Mean rate", "mean_rate_hz", "{:.1f} Hz"),
    Column("Peak rate", "peak_rate_hz", "{:.1f} Hz"),
    Column("ISI CoV", "isi_cov_percent", "{:.0f} %"),
)
MUAP = (
    Column("Channel", "muap_channel"),
    Column("Amplitude", "muap_amplitude", unit_field="amplitude_unit"),
    Column("Duration", "muap_duration_ms", "{:.1f} ms"),
    Column("Phases", "muap_phases"),
    Column("Silhouette", "silhouette", "{:.3f}"),
)
RECRUITMENT = (
    Column("Target", "target"),
    Column("Recruited at", "recruitment_threshold", unit_field="target_unit"),
    Column("Rate then", "recruitment_rate_hz", "{:.1f} Hz"),
    Column("Times", "recruitments"),
    Column("Derecruited at", "derecruitment_threshold", unit_field="target_unit"),
    Column("Rate then", "derecruitment_rate_hz", "{:.1f} Hz"),
    Column("Times", "derecruitments"),
)


def write_properties_csv(path: Path, units: Sequence[UnitProperties]) -> None:
    """A row for each unit. What was not measured is blank."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(field.name for field in fields(UnitProperties))
        writer.writerows(map(_csv_cell, astuple(unit)) for unit in units)


def _csv_cell(value: object) -> object:
    if isinstance(value, str) and value.startswith(FORMULA_STARTS):
        return f"'{value}"
    return f"{value:.7g}" if isinstance(value, float) else value

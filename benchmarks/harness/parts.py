"""A part is one table: a function that measures a row on one seed or record, and its figures."""

import importlib
import pkgutil
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .figures import Figure, Sample

# Defaults, weights and tests use seeds below this, and every reported figure those from it on.
FIRST_REPORTED_SEED = 1000
ALL = "all"  # the row that pools all others

Case = int | str  # a seed, or the name of a record
Samples = dict[str, dict[str, Sample]]  # by row, and by case


def is_reported_seed(case: str) -> bool:
    return case.isdigit() and int(case) >= FIRST_REPORTED_SEED


class Unavailable(Exception):
    """A peer, a tool or a recording that a part needs is not here."""


@dataclass(frozen=True)
class Seeds:
    count: int
    quick: int = 0  # how many of them the scorecard runs

    def cases(self, full: bool, tuning: bool) -> Sequence[Case]:
        first = 0 if tuning else FIRST_REPORTED_SEED
        return range(first, first + (self.count if full else self.quick))


@dataclass(frozen=True)
class Records:
    """Cases that no seed changes."""

    names: Sequence[str]
    quick: int = 0  # how many of them the scorecard runs

    def cases(self, full: bool, tuning: bool) -> Sequence[Case]:
        return self.names if full else self.names[: self.quick]


def seeded(*rows: str, quick: Collection[str], count: int = 5) -> dict[str, Seeds]:
    """The scorecard runs the first seed of the `quick` rows."""
    return {row: Seeds(count, quick=int(row in quick)) for row in rows}


ONCE = Records(["once"], quick=1)


@dataclass(frozen=True)
class Part:
    measure: Callable[[str, Any], Sample]
    heading: str  # of the column that names the rows
    rows: Mapping[str, Seeds | Records]
    figures: Mapping[str, Figure]
    headline: bool = False  # it is on the scorecard
    alone: bool = False  # it measures time or memory, so nothing runs beside it
    runs_commands: bool = False  # so its imports do not tell what code it measures

    @property
    def name(self) -> str:
        return self.measure.__name__.replace("_", "-")

    @property
    def about(self) -> str:
        return (self.measure.__doc__ or "").splitlines()[0]

    def jobs(self, full: bool, tuning: bool) -> list[tuple[str, Case]]:
        """Rows and cases. A part that is not on the scorecard has no quick form."""
        full = full or not self.headline
        return [(row, case) for row, of in self.rows.items() for case in of.cases(full, tuning)]

    def value(self, figure: str, samples: Samples, row: str) -> float | None:
        rows = samples.values() if row == ALL else [samples[row]]
        chosen = [sample for cases in rows for sample in cases.values()]
        return self.figures[figure].value(figure, chosen)


_DECLARED: dict[str, Part] = {}


def part(heading: str, rows: Mapping[str, Seeds | Records], **options: Any) -> Callable[..., Any]:
    """Declares a function of a row and a case as a part, which its docstring's first line names."""

    def declare(measure: Callable[[str, Any], Sample]) -> Callable[[str, Any], Sample]:
        declared = Part(measure, heading, rows, **options)
        _DECLARED[declared.name] = declared
        return measure

    return declare


def all_parts() -> dict[str, Part]:
    """By name, those of the scorecard first."""
    for module in pkgutil.iter_modules(importlib.import_module("parts").__path__):
        importlib.import_module(f"parts.{module.name}")
    return dict(sorted(_DECLARED.items(), key=lambda item: (not item[1].headline, item[0])))

"""Checks of settings, which come from a TOML file and so may be of any type."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from ..protocol.errors import InputError


def check_number(name: str, value: Any, low: float, high: float, whole: bool = False) -> None:
    kind: Any = Integral if whole else Real
    if isinstance(value, bool) or not isinstance(value, kind) or not low <= value <= high:
        wanted = "a whole number" if whole else "a number"
        cure = "; numbers take no quotes" if isinstance(value, str) else ""
        raise InputError(
            f"{name} must be {wanted} from {low:.10g} to {high:.10g}, not {value!r}{cure}"
        )


def check_text(name: str, value: Any) -> None:
    if not isinstance(value, str) or not value.isprintable():
        raise InputError(
            f"{name} must be text in quotes (single ones if it has backslashes), not {value!r}"
        )


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_switch(name: str, value: Any) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}")

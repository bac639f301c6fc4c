"""Units of amplitude, and the many ways that files spell them."""

import re

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}

# The micro sign also arrives as a Greek mu, in upper case, or through the wrong code page.
_SPELLINGS = {
    "V": r"v(olts?)?",
    "mV": r"(m|milli)v(olts?)?",
    "uV": r"(u|μ|âμ|æ|\?|\ufffd|micro)v(olts?)?",
}


def voltage_unit(text: str) -> str:
    """The key of `VOLTS` that `text` spells, or "" if it is no voltage."""
    spelling = re.sub(r"[\s_.]", "", text).casefold()
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, spelling)), "")


def conversion(source: str, target: str) -> float:
    """The factor from one unit to another; 1 where either is unknown."""
    return VOLTS[source] / VOLTS[target] if source and target else 1.0

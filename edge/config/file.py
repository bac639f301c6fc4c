"""Reads `Settings` from a TOML file, however an editor saved it."""

import codecs
import difflib
import re
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from ...protocol.errors import InputError
from ..checks import check_number
from .settings import Settings

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1
MAX_BYTES = 1 << 16  # twenty times the example


def read_settings(path: Path) -> Settings:
    """Paths of files in it count from its own folder."""
    try:
        table = _parse(_text(path))
        _check_version(table.pop("version", VERSION))
        settings = overridden(Settings(), table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    surface = replace(settings.surface, source=_beside(path, settings.surface.source))
    model = settings.model and _located(path, settings.model)
    return replace(settings, model=model, source=_beside(path, settings.source), surface=surface)


def overridden(section: Any, table: Mapping[str, Any], prefix: str = "") -> Any:
    """A copy of the settings, or of a section, with the values of a nested table."""
    changes, names = {}, [field.name for field in fields(section)]
    for key, value in table.items():
        if key not in names:
            raise InputError(f"unknown key {prefix + key!r}; {_suggestion(prefix, key)}")
        if is_dataclass(inner := getattr(section, key)):
            if not isinstance(value, Mapping):
                raise InputError(f"{key} is a section; write [{key}], and its keys below that")
            value = overridden(inner, value, f"{key}.")
        changes[key] = value
    return replace(section, **changes)


def _suggestion(prefix: str, key: str) -> str:
    """A near miss in the same section, or else a key that belongs in another."""
    if key in ("arm", "armed"):
        return "no file can arm the hand; give --arm"
    known = {"": ["version", *vars(Settings())]}
    known |= {f"{name}.": list(vars(s)) for name, s in vars(Settings()).items() if is_dataclass(s)}
    for cutoff in (1.0, 0.8, 0.5):
        for place in (prefix, *known):
            if near := difflib.get_close_matches(key.strip().lower(), known[place], 1, cutoff):
                where = " (above the first section)" if prefix and not place else ""
                return f"did you mean {place + near[0]!r}{where}?"
    return f"the keys here are {', '.join(known[prefix])}"


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        # As `repr` shows it, so that a pasted no-break space can be seen.
        shown = " in " + repr(text.split("\n")[int(place[1]) - 1][:60]) if place else ""
        raise InputError(f"not valid TOML: {error}{shown}") from error


def _text(path: Path) -> str:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"it is over {MAX_BYTES} bytes, so it is no configuration")
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # A legacy code page shows only in comments, or else in a file name that will not be found.
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _check_version(version: Any) -> None:
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"it has version {version}, and this myoedge reads {VERSION}; upgrade it")
    check_number("version", version, 1, VERSION, whole=True)


def _located(path: Path, name: str) -> str:
    return str(Path(name).expanduser() if name.startswith("~/") else path.parent / name)


def _beside(path: Path, source: str) -> str:
    kind, _, name = source.partition(":")
    return f"file:{_located(path, name)}" if kind == "file" and name else source

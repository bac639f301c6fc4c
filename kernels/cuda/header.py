"""Writes the CPU decomposer's constants and records as C++, so that each is defined once."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..decompose import (
    adapt,
    branching,
    health,
    intervals,
    prefilter,
    state,
    tables,
    tuning,
    verify,
)
from . import abi

_MODULES = (state, prefilter, branching, intervals, verify, adapt, tables, health, tuning, abi)
_SCALARS = {
    "bool": "bool",
    "int16": "short",
    "uint16": "u16",
    "int32": "int",
    "uint32": "unsigned",
    "int64": "i64",
    "uint64": "u64",
    "float32": "float",
    "float64": "double",
}
_ALIASES = "using u16 = unsigned short;\nusing i64 = long long;\nusing u64 = unsigned long long;"


def header(body: str) -> str:
    """Every record, and the constants that `body` names."""
    values = dict(_definitions())
    words = set(re.findall(r"\w+", body))
    names = {value: name.title() for name, value in values.items() if isinstance(value, np.dtype)}
    constants = [
        f"constexpr int {name} = {value};"
        if isinstance(value, int)
        else f"constexpr float {name} = {float(value)!r}f;"
        for name, value in values.items()
        if name in words and isinstance(value, int | float)
    ]
    return "\n".join([_ALIASES, *constants, *(_struct(record, names) for record in names)])


def _definitions() -> Iterator[tuple[str, Any]]:
    for module in _MODULES:
        for name, value in vars(module).items():
            if not name.isupper() or name.startswith("_"):
                continue
            if isinstance(value, tuple):
                yield from zip((f"{name}_LOW", f"{name}_HIGH"), value, strict=False)
            else:
                yield name, value


def _struct(record: np.dtype, names: dict[np.dtype, str]) -> str:
    """numpy aligns a record as C does; the compiler is made to confirm its size."""
    name = names[record]
    members = "".join(
        f"    {_member(field, record[field], names)};\n" for field in record.names or ()
    )
    check = f'static_assert(sizeof({name}) == {record.itemsize}, "{name} differs from its dtype");'
    return f"struct {name} {{\n{members}}};\n{check}"


def _member(field: str, kind: np.dtype, names: dict[np.dtype, str]) -> str:
    def spelled(kind: np.dtype) -> str:
        return names[kind] if kind.names else _SCALARS[kind.name]

    if kind.metadata:
        return f"{'const ' * kind.metadata['const']}{spelled(kind.metadata['to'])}* {field}"
    return f"{spelled(kind.base)} {field}" + "".join(f"[{size}]" for size in kind.shape)

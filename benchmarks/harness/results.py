"""The results file: for each part, what every seed or record gave, and on which code."""

import datetime
import json
import os
import platform
import re
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from myoedge.protocol.errors import InputError
from myoedge.protocol.files import replacing

from .parts import Part, Samples
from .provenance import ROOT, clean_commit, code_digest

STORED = ROOT / "benchmarks" / "results.json"
VERSION = 1


@dataclass(frozen=True)
class Result:
    commit: str | None  # None, if the code had changes that were not committed
    code: str  # see `code_digest`
    date: str
    machine: str
    signals: str  # "public" or "stand-ins"
    samples: Samples

    def __post_init__(self) -> None:
        samples = (sample for cases in self.samples.values() for sample in cases.values())
        for key, value in (item for sample in samples for item in sample.items()):
            values = np.asarray(value)
            if values.dtype.kind not in "if" or not np.isfinite(values).all():
                raise ValueError(f"{key} is {value!r}")  # which would hide any fall

    @property
    def processor(self) -> str:
        return self.machine.partition(",")[0]

    def is_current(self, part: Part) -> bool:
        return self.code == code_digest(part)


def new_result(part: Part, signals: str) -> Result:
    """With no samples yet: the code is noted before it runs."""
    today = datetime.date.today().isoformat()
    return Result(clean_commit(part), code_digest(part), today, _machine(), signals, {})


def read_results(path: Path = STORED) -> dict[str, Result]:
    try:
        content = json.loads(path.read_bytes())
        if content["version"] != VERSION:
            raise ValueError(f"its version is {content['version']!r}, not {VERSION}")
        return {name: Result(**fields) for name, fields in content["parts"].items()}
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not a file of benchmark results: {error}") from None


def add_result(path: Path, name: str, result: Result) -> None:
    """Beside those of the other parts."""
    results = (read_results(path) if path.exists() else {}) | {name: result}
    parts = {name: asdict(results[name]) for name in sorted(results)}
    text = json.dumps({"version": VERSION, "parts": parts}, indent=1, ensure_ascii=False)
    with replacing(path) as unfinished:
        unfinished.write_bytes(f"{_one_line_a_sample(text)}\n".encode())


def _one_line_a_sample(text: str) -> str:
    return re.sub(r"\n {6,}|\n {5}(?=\})", " ", text)


def _machine() -> str:
    table = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", table.read_text()) if table.exists() else None
    processor = re.sub(r"\((R|TM)\)", "", named[1]) if named else platform.machine()
    software = f"Python {platform.python_version()}, numba {version('numba')}"
    return f"{processor}, {os.cpu_count()} cores, {software}"

"""The folder of public recordings, with the generators and judges that come with them."""

import importlib
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
from harness import Unavailable

SHARED = Path(__file__).resolve().parents[3] / "shared"
HAS_SHARED = (SHARED / "bench" / "make_signals.py").is_file()


def data(*names: str) -> Path:
    _require()
    return SHARED.joinpath("data", *names)


def tool(name: str) -> ModuleType:
    """They import each other by their bare names."""
    _require()
    if (folder := str(SHARED / "bench")) not in sys.path:
        sys.path.append(folder)
    return importlib.import_module(name)


def real_muaps() -> np.ndarray:
    """[MUAP, sample], at twice the rate of the needle records."""
    return np.load(tool("make_signals").BANK)


def _require() -> None:
    if not HAS_SHARED:
        raise Unavailable(f"it has no stand-in for the signals of {SHARED}")

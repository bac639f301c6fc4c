"""Signals and models that several jobs need are made once in a run, in a folder that all share."""

import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

SCRATCH = "MYOEDGE_BENCHMARK_SCRATCH"


def made_once(name: str, write: Callable[[Path], object]) -> Path:
    """The folder that `write` has filled, in this worker or in another."""
    root = Path(os.environ.get(SCRATCH) or _own_folder().name)
    if not (root / name).exists():
        unfinished = Path(tempfile.mkdtemp(dir=root))
        write(unfinished)
        try:
            unfinished.rename(root / name)
        except OSError:  # another worker was quicker
            shutil.rmtree(unfinished)
    return root / name


@cache
def _own_folder() -> tempfile.TemporaryDirectory:
    """For a part that is called by itself, as from a profiler."""
    return tempfile.TemporaryDirectory()

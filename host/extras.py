"""Optional libraries load on first use, and a missing one names its cure."""

import importlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from ..protocol.errors import InputError


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, which the package's `extra` installs."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:  # OSError: a wheel whose system library is missing
        raise InputError(
            f"cannot load {module} ({error}); install it with: pip install 'myoedge[{extra}]'"
        ) from error


@contextmanager
def quietly(library: str) -> Iterator[None]:
    """Keep a library's log, and its tracebacks, from the user: its faults are told in our words."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)

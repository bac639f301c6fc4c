"""Open peers, each with its own preprocessing. They get the same signals, and the same timer."""

import os
from importlib.util import find_spec

from harness import Unavailable


def require_spikeinterface() -> None:
    if not find_spec("spikeinterface"):
        raise Unavailable("it needs the peers of `pip install -e '.[bench]'`")


def python_with(package: str, variable: str) -> str:
    """For a peer that pins its dependencies, and so lives in an environment of its own."""
    if not os.environ.get(variable):
        raise Unavailable(f"{variable} must name a Python that has {package}")
    return os.environ[variable]

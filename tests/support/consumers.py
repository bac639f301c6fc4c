"""Runs a script in the environment of a tool that we are compared with."""

import json
import os
import subprocess
from pathlib import Path

import pytest


def answer_of(consumer, script):
    """The JSON that a script prints in the consumer's own environment."""
    if "MYOEDGE_CONSUMERS" not in os.environ:
        pytest.skip(f".ci/consumers installs {consumer} and runs this")
    python = Path(os.environ["MYOEDGE_CONSUMERS"], consumer, "bin", "python")
    printed = subprocess.check_output([python, "-c", f"import json; {script}"], text=True)
    return json.loads(printed.splitlines()[-1])

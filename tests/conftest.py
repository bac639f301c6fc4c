import json
import logging
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from myoedge.host.cli.main import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a test of its own
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public recordings and benchmark tools beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public recordings in ../shared are not present")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one line that bad input earns."""
        assert self.status == 2, self.out + self.err
        assert "Traceback" not in self.err
        return self.err.splitlines()[-1]


@pytest.fixture
def cli(capsys):
    """Runs a `myoedge` command in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def _same_log_in_any_order():
    """Which test compiles first is chance, and a command sets up the log for its whole process."""
    logging.getLogger("myoedge.kernels.jit").disabled = True
    yield
    logger = logging.getLogger("myoedge")
    logger.handlers.clear()
    logger.setLevel(logging.NOTSET)

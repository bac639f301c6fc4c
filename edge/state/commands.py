"""Commands wait here for one turn: the link adds them, control judges them, the link answers."""

from typing import NamedTuple

import numpy as np

from ...protocol.link.messages import Acknowledgement, record_of

CAPACITY = 512  # more than one read of the link can hold, so none is ever dropped
UNJUDGED, REPEATED = -1, -2  # in place of a verdict; a repeat gets that of the command before


class Commands(NamedTuple):
    waiting: np.ndarray
    rows: np.ndarray  # the answers to be


def new_commands() -> Commands:
    return Commands(np.zeros(1, np.int64), np.zeros(CAPACITY, record_of(Acknowledgement)))

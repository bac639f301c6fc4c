"""What `monitor --record` wrote."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording import LiveRun
from ...session import read_session
from ..contents import Channel, Contents, Hints

logger = logging.getLogger(__name__)


def open_contents(path: Path, hints: Hints) -> Contents:
    session = read_session(path)
    about, samples = session.description, session.samples
    if not samples.count:
        raise InputError(f"{path} holds no samples: none came, or the link was too slow for them")
    if samples.exact_until < samples.count:
        logger.warning(
            "%s: from %.1f s on, decomposing it may not give exactly the live spikes",
            path.name,
            samples.exact_until / about["rate_hz"],
        )

    def fetch(indices: Sequence[int], start: int, stop: int) -> np.ndarray:
        return samples.read(start, stop)[:, indices]

    gaps = tuple(samples.gaps.items())
    channel = Channel("", samples.count, about["rate_hz"], about["amplitude_unit"], gaps=gaps)
    live = LiveRun(
        about["paths"], dict(samples.beams), session.updates if about.get("learn") else None
    )
    return Contents([channel] * about["channels"], fetch, live=live)

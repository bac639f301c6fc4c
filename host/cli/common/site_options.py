"""The option that overrules the sites which calibration finds."""

import argparse
import re

from ....protocol.errors import InputError
from ....protocol.model import MAX_CHANNELS

_RUN = re.compile(r"\s*(\d{1,3})\s*(?:-\s*(\d{1,3})\s*)?", re.ASCII)


def add_sites_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sites",
        metavar="LIST",
        help="each site's channels, counted from 0 among those in use, as in 0-7/8,10/9; "
        "or 'each' for a site on every channel, or 'one' for a single site (default: find them)",
    )


def chosen_sites(text: str | None, channels: int) -> list[list[int]] | None:
    if text is None:
        return None
    if text in ("one", "each"):
        return [list(range(channels))] if text == "one" else [[n] for n in range(channels)]
    return [[n for run in site.split(",") for n in _channels(run)] for site in text.split("/")]


def _channels(run: str) -> range:
    match = _RUN.fullmatch(run)
    numbers = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not 1 <= len(numbers) <= MAX_CHANNELS:
        raise InputError(
            f"--sites: {run[:20]!r} is no channel or range; give 'one', 'each', or the sites with "
            "a slash between them, as in 0-7/8,10/9"
        )
    return numbers

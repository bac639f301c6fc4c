"""Gives each site its share of a recording, and of the user's templates or spikes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....protocol.sites import name_site
from ...processing.averaging import estimate_waveforms
from ...recording import Recording
from ..preparing.excerpt import without_spans
from ..preparing.survey import Survey

Channels = tuple[int, ...]
CLEAR = 12.0  # an average's span over its median size; noise reaches 9


def site_recordings(
    recording: Recording, sites: Sequence[Channels], survey: Survey | None
) -> list[Recording]:
    """With a `survey`, each has gaps where its own muscle is idle."""
    parts = []
    for number, site in enumerate(sites, 1):
        name = f"{recording.name}, {name_site(number, site)}"
        part = replace(recording.of_channels(site), name=name)
        others = [other for other in sites if other != site]
        parts.append(without_spans(part, survey.idle_spans(site, others)) if survey else part)
    return parts


def sites_of_shapes(shapes: np.ndarray, sites: Sequence[Channels]) -> np.ndarray:
    """For each of [unit, channel, sample], the index of the site on which it is largest."""
    sizes = np.ptp(shapes, axis=2)
    return np.argmax([sizes[:, list(site)].max(axis=1) for site in sites], axis=0)


def sites_of_spikes(
    recording: Recording, spikes: np.ndarray, sites: Sequence[Channels]
) -> np.ndarray:
    """For each spike, the index of the site on which its unit is largest."""
    muaps, rows = estimate_waveforms(recording, spikes), np.unique(spikes["unit"], False, True)[1]
    # An average holds something of every loud channel, so only a clear MUAP counts.
    slopes = np.diff(muaps, axis=2)
    clear = slopes * (np.ptp(slopes, axis=2) > CLEAR * np.median(abs(slopes), axis=2))[..., None]
    is_clear = clear.any(axis=(1, 2), keepdims=True)
    return sites_of_shapes(np.where(is_clear, clear, slopes), sites)[rows]

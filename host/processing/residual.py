"""What a model's spikes leave of a recording, for pictures."""

import numpy as np

from ...protocol.sites import AnyModel
from ..recording import Recording
from .notches import SETTLING_S, clean
from .snippets import paste


def clean_sites(raw: np.ndarray, model: AnyModel) -> np.ndarray:
    """Each channel through its own site's biquads, or else through those of the first."""
    cleaned = clean(raw, model.sites[0].model.sections)
    for channels, site in model.sites[1:]:
        cleaned[:, list(channels)] = clean(raw[:, list(channels)], site.sections)
    return cleaned


def subtract_spikes(
    recording: Recording, model: AnyModel, spikes: np.ndarray, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """Samples `start` to `stop` without offset and hum, and the same less the spikes' waveforms.

    Both are [sample, channel] in the model's unit.
    """
    first = max(start - round(SETTLING_S * recording.rate_hz), 0)
    raw = recording.in_unit(model.amplitude_unit).read(first, stop)
    cleaned = clean_sites(raw, model)
    left = cleaned.copy()
    centres = (spikes["time_s"] - recording.start_s) * recording.rate_hz - first
    near = (centres > -model.waveforms.shape[2]) & (centres < len(left) + model.waveforms.shape[2])
    for number, waveform in zip(model.units["number"], model.waveforms, strict=True):
        paste(left, -waveform.T, centres[near & (spikes["unit"] == number)])
    return cleaned[start - first :], left[start - first :]

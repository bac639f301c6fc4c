"""What a model's spikes leave of a recording, for pictures."""

import numpy as np

from ...protocol.model import Model
from ..recording import Recording
from .notches import SETTLING_S, clean
from .snippets import paste


def subtract_spikes(
    recording: Recording, model: Model, spikes: np.ndarray, start: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """Samples `start` to `stop` without offset and hum, and the same less the spikes' waveforms.

    Both are [sample, channel] in the model's unit.
    """
    first = max(start - round(SETTLING_S * recording.rate_hz), 0)
    raw = recording.in_unit(model.amplitude_unit).read(first, stop)
    cleaned = clean(raw, model.sections)
    left = cleaned.copy()
    centres = (spikes["time_s"] - recording.start_s) * recording.rate_hz - first
    near = (centres > -model.waveforms.shape[2]) & (centres < len(left) + model.waveforms.shape[2])
    for number, waveform in zip(model.units["number"], model.waveforms, strict=True):
        paste(left, -waveform.T, centres[near & (spikes["unit"] == number)])
    return cleaned[start - first :], left[start - first :]

"""Action-potential shapes that the user brings."""

from fractions import Fraction
from os import PathLike
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model import MAX_UNITS
from ..recording import Recording
from ..recording.amplitude import conversion
from ..recording.file_checks import check_file, reading
from . import eaf

MAX_TEMPLATE_S = 0.2  # five times EMGLAB's usual window; anything longer is not one potential
MIN_TEMPLATE_SAMPLES = 3


def read_templates(
    path: str | PathLike[str], recording: Recording
) -> tuple[np.ndarray, np.ndarray]:
    """Shapes as [unit, channel, sample] in the recording's rate and unit, and the units' numbers.

    The spikes of an .eaf file are never looked at.
    """
    file = Path(path)
    check_file(file)
    readers = {".eaf": _from_eaf, ".npy": _from_npy}
    if file.suffix.lower() not in readers:
        raise InputError(f"{file} is not a file of templates; give an .eaf or .npy file")
    shapes, numbers = readers[file.suffix.lower()](file, recording)
    if not np.isfinite(shapes).all():
        raise InputError(f"{file} holds NaN or infinite values; mend or remove those templates")
    flat = numbers[np.ptp(shapes, axis=2).max(axis=1) == 0]
    if len(flat):
        raise InputError(f"{file}: the template of unit {flat[0]} is flat; remove it")
    return shapes, numbers


def _from_npy(path: Path, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    with reading(path, "a NumPy array"):
        stored = np.lib.format.open_memmap(path, "r")
    shapes = stored[:, None] if stored.ndim == 2 and recording.channels == 1 else stored
    if shapes.ndim != 3 or shapes.dtype.kind not in "iuf" or shapes.shape[1] != recording.channels:
        raise InputError(
            f"{path} holds {stored.dtype} of shape {stored.shape}; for {recording.name} give "
            f"numbers as [unit, {recording.channels} channel(s), sample], or use --channels"
        )
    _check_size(path, len(shapes), shapes.shape[2], recording.rate_hz)
    return np.array(shapes, float), np.arange(1, len(shapes) + 1)


def _from_eaf(path: Path, recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    stored = eaf.read_shapes(path)
    channels = sorted({shape.channel for shape in stored})
    if len(channels) != recording.channels:
        raise InputError(
            f"{path} has templates for channel(s) {', '.join(str(c - 1) for c in channels)} "
            f"(counting from 0) but {recording.name} has {recording.channels} channel(s); "
            "choose the same ones with --channels"
        )
    numbers = sorted({shape.unit for shape in stored})
    for shape in stored:
        _check_size(path, len(numbers), len(shape.counts), shape.rate_hz or recording.rate_hz)
    waves = [_centred(shape, recording.rate_hz) * _scale(shape, recording) for shape in stored]
    length = max(map(len, waves))
    shapes = np.zeros((len(numbers), len(channels), length))
    for shape, wave in zip(stored, waves, strict=True):
        place = numbers.index(shape.unit), channels.index(shape.channel)
        shapes[place] = np.pad(wave, (length - len(wave)) // 2, "edge")
    return shapes, np.array(numbers)


def _centred(shape: eaf.Shape, rate_hz: float) -> np.ndarray:
    """The counts at `rate_hz`, of odd length, with the marked sample in the middle."""
    ratio = Fraction(rate_hz / (shape.rate_hz or rate_hz)).limit_denominator(1000)
    before, after = shape.index, len(shape.counts) - 1 - shape.index
    half = max(before, after)
    # A whole number of resampling periods on each side keeps the mark on a sample.
    padded_half = -(-half // ratio.denominator) * ratio.denominator
    wave = np.pad(shape.counts, (padded_half - before, padded_half - after), "edge")
    if ratio != 1:
        from scipy.signal import resample_poly

        wave = resample_poly(wave, ratio.numerator, ratio.denominator, padtype="edge")
    middle, reach = int(padded_half * ratio), int(half * ratio)
    return wave[middle - reach : middle + reach + 1]


def _scale(shape: eaf.Shape, recording: Recording) -> float:
    """From counts to the recording's unit."""
    if not recording.amplitude_unit:
        head = recording.read(0, round(recording.rate_hz))
        if np.array_equal(head, head.round()):  # the recording is in counts too
            return 1.0
    return conversion(shape.amplitude_unit, recording.amplitude_unit) / (shape.gain or 1.0)


def _check_size(path: Path, units: int, samples: int, rate_hz: float) -> None:
    if not 1 <= units <= MAX_UNITS:
        raise InputError(f"{path} holds {units} units; give 1 to {MAX_UNITS}")
    if not MIN_TEMPLATE_SAMPLES <= samples <= MAX_TEMPLATE_S * rate_hz:
        raise InputError(
            f"{path} has templates of {samples} samples at {rate_hz:g} Hz; give at least "
            f"{MIN_TEMPLATE_SAMPLES} samples and at most {MAX_TEMPLATE_S:g} s"
        )

"""What calibration learns about one electrode site. `model_file` stores it."""

from dataclasses import dataclass

import numpy as np

from .contraction import Contraction
from .errors import InputError
from .mapping import Mapping

MAX_UNITS = 32
MAX_CHANNELS = 16
MIN_RATE_HZ = 4000
MAX_RATE_HZ = 30000
MAX_SHAPE_S = 0.014  # a longer shape would delay decisions past 25 ms
AMPLITUDE_UNITS = ("V", "mV", "uV", "")  # the last where the recording named none
RATE_TOLERANCE = 1e-3  # files round their rates; 0.1 % moves no shape by a noticeable amount

UNIT = np.dtype(
    [
        ("number", "<i4"),  # what users see; kept when a model is updated or edited
        ("peak", "<f4"),  # the sample of its filtered shape that a spike's time marks
        ("interval_s", "<f4"),  # Weibull location t0
        ("regularity", "<f4"),  # Weibull concentration beta
        ("spikes", "<i4"),  # found in the calibration recording
        ("snr", "<f4"),  # norm of the filtered shape, in noise standard deviations
        ("violations", "<f4"),  # share of intervals that are too short for one unit
        ("variation", "<f4"),  # median CV2 of its ISIs; files of version 1 name it so
        ("likeness", "<f4"),  # correlation with the most similar other unit
        ("grade", "<f4"),  # predicted accuracy, 0 to 1
        ("trusted", "?"),  # drives the hand by default
    ]
)


@dataclass(frozen=True, eq=False)
class Model:
    """Units, their shapes and firing laws, and the filter that makes the noise white."""

    rate_hz: float
    amplitude_unit: str  # from AMPLITUDE_UNITS
    units: np.ndarray  # of dtype UNIT
    waveforms: np.ndarray  # [unit, channel, sample] in the amplitude unit, centred on the peak
    shapes: np.ndarray  # [unit, channel, sample] after the filter, for the decomposer
    background: np.ndarray  # of dtype UNIT: units that are subtracted, but never reported
    background_shapes: np.ndarray
    sections: np.ndarray  # [section, 6] biquads against offset, drift and hum; high-pass first
    whitener: np.ndarray  # [channel, tap]; brings the noise to unit variance
    pooled_rate_hz: tuple[float, float]  # trusted units' summed rate: lowest and highest effort
    explained: float  # share of the filtered signal's power that the units explained
    mapping: Mapping | None = None  # from spikes to motion; `train` adds it
    contraction: Contraction | None = None  # files of version 1 have none

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(f"the model is unusable: {problem}; calibrate again")

    def _problem(self) -> str | None:
        """The kernels check no index, so nothing that could mislead them may pass."""
        arrays = (self.waveforms, self.shapes, self.background_shapes, self.sections, self.whitener)
        if [(array.ndim, array.dtype.kind) for array in arrays] != [
            (n, "f") for n in (3, 3, 3, 2, 2)
        ]:
            return "its arrays are of the wrong kind"
        units, channels, length = self.shapes.shape
        if not (
            1 <= units <= MAX_UNITS - len(self.background_shapes) and 1 <= channels <= MAX_CHANNELS
        ):
            return f"it has {units} units on {channels} channels"
        if (
            not MIN_RATE_HZ * (1 - RATE_TOLERANCE)
            <= self.rate_hz
            <= MAX_RATE_HZ * (1 + RATE_TOLERANCE)
        ):
            return f"its rate is {self.rate_hz:g} Hz"
        if self.amplitude_unit not in AMPLITUDE_UNITS:
            return f"its amplitude unit is {self.amplitude_unit[:20]!r}"
        longest = MAX_SHAPE_S * self.rate_hz
        if not (
            self.units.dtype == self.background.dtype == UNIT
            and self.background_shapes.shape == (*self.background.shape, channels, length)
            and self.units.shape == np.unique(self.units["number"]).shape == (units,)
            and self.waveforms.shape[:2] == (units, channels)
            and 1 <= length <= longest
            and len(self.whitener) == channels
            and 1 <= self.whitener.shape[1] <= longest
            and len(self.sections) >= 1
            and self.sections.shape[1] == 6
        ):
            return "its parts do not fit each other"
        every = np.concatenate([self.units, self.background])
        laws = (every["interval_s"], every["regularity"])
        numbers = (*arrays, *laws, every["peak"], self.pooled_rate_hz)
        if not all(np.isfinite(values).all() for values in numbers) or np.min(laws) <= 0:
            return "it holds NaN or impossible values"
        if self.mapping and not np.isin(self.mapping.units, self.units["number"]).all():
            return "its mapping reads units that it lacks"
        if self.mapping and self.mapping.pools and self.mapping.pools.channels.shape[1] != channels:
            return "its mapping is for other channels"
        if self.contraction and not self.contraction.is_for(channels):
            return "its record of the calibration is damaged"
        return None

    @property
    def channels(self) -> int:
        return int(self.shapes.shape[1])

    def check_signal(self, name: str, rate_hz: float, channels: int) -> None:
        """Refuse a signal that this model was not made for."""
        if abs(rate_hz / self.rate_hz - 1) > RATE_TOLERANCE:
            raise InputError(
                f"{name} is sampled at {rate_hz:g} Hz but the model is for {self.rate_hz:g} Hz; "
                "calibrate at the signal's rate"
            )
        if channels != self.channels:
            raise InputError(
                f"{name} has {channels} channel(s) but the model is for {self.channels}; "
                "choose them with --channels, or calibrate again"
            )

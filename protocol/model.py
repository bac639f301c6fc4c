"""What calibration learns about one electrode site. `model_file` stores it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .contraction import Contraction
from .errors import InputError
from .mapping import Mapping
from .reduction import Reduction

MAX_UNITS = 32
MAX_CHANNELS = 64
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


class Site(NamedTuple):
    """The channels that see the same units: one wire, or one array."""

    channels: tuple[int, ...]  # of the whole signal, from 0
    model: "Model"


class ModelBase:
    """What follows from a model's sites, whether it has one or several."""

    if TYPE_CHECKING:

        @property
        def sites(self) -> tuple[Site, ...]: ...
        @property
        def rate_hz(self) -> float: ...
        @property
        def channels(self) -> int: ...
        @property
        def mapping(self) -> Mapping | None: ...
        def _problem(self) -> str | None: ...

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(f"the model is unusable: {problem}; calibrate again")

    @property
    def site_rows(self) -> list[slice]:
        """Where each site's units are in `units`."""
        edges = np.cumsum([0, *(len(site.model.units) for site in self.sites)]).tolist()
        return [slice(*pair) for pair in pairwise(edges)]

    @property
    def unit_sites(self) -> dict[int, int]:
        """By unit number and in the order of `units`: the number of its site, from 1."""
        return {
            unit: number
            for number, site in enumerate(self.sites, 1)
            for unit in site.model.units["number"].tolist()
        }

    def shares_filter(self, other: "ModelBase") -> bool:
        """But for its gain, as a model does with all that are learnt from it."""
        return len(self.sites) == len(other.sites) and all(
            ours.channels == theirs.channels and _share_filter(ours.model, theirs.model)
            for ours, theirs in zip(self.sites, other.sites, strict=True)
        )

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

    def _mapping_problem(self) -> str | None:
        mapping = self.mapping
        if mapping and not np.isin(mapping.units, list(self.unit_sites)).all():
            return "its mapping reads units that it lacks"
        if mapping and mapping.pools and mapping.pools.channels.shape[1] != self.channels:
            return "its mapping is for other channels"
        return None

    def _mapping_of(self, units: np.ndarray) -> Mapping | None:
        """What is left of the mapping, if only these units stay."""
        mapping = self.mapping and self.mapping.reading(
            np.isin(self.mapping.units, units["number"])
        )
        return mapping if mapping and len(mapping.units) else None


@dataclass(frozen=True, eq=False)
class Model(ModelBase):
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
    sways: np.ndarray | None = None  # like `waveforms`: what a posture of 1 adds to each
    highest_number: int = 0  # of the units that it has lost, since no number is used twice
    reduction: Reduction = field(default_factory=Reduction)  # `shapes` and `whitener` follow it

    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.waveforms, self.shapes, self.background_shapes, self.sections, self.whitener

    def _problem(self) -> str | None:
        """The kernels check no index, so nothing that could mislead them may pass."""
        kinds = [(array.ndim, array.dtype.kind) for array in self._arrays()]
        if kinds != [(n, "f") for n in (3, 3, 3, 2, 2)]:
            return "its arrays are of the wrong kind"
        units, channels, _ = self.shapes.shape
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
        return self._misfit()

    def _misfit(self) -> str | None:
        units, channels, length = self.shapes.shape
        if not self.reduction.is_for(channels):
            return "its reduction is damaged"
        longest = MAX_SHAPE_S * self.search_hz
        if not (
            self.search_hz >= MIN_RATE_HZ * (1 - RATE_TOLERANCE)
            and self.units.dtype == self.background.dtype == UNIT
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
        numbers = (*self._arrays(), *laws, every["peak"], np.array(self.pooled_rate_hz))
        if not all(np.isfinite(values).all() for values in numbers) or np.min(laws) <= 0:
            return "it holds NaN or impossible values"
        if not (self.shapes.any() or self.background_shapes.any()):
            return "all of its shapes are flat"
        if (sways := self.sways) is not None and not (
            sways.dtype.kind == "f"
            and sways.shape == self.waveforms.shape
            and np.isfinite(sways).all()
        ):
            return "its sways do not fit its waveforms"
        if self.contraction and not self.contraction.is_for(channels):
            return "its record of the calibration is damaged"
        return self._mapping_problem()

    @property
    def sites(self) -> tuple[Site, ...]:
        return (Site(tuple(range(self.channels)), self),)

    @property
    def channels(self) -> int:
        return int(self.shapes.shape[1])

    @property
    def search_hz(self) -> float:
        """The rate of the `shapes` and the `whitener`."""
        return self.rate_hz / self.reduction.stride

    @property
    def unmixed_shapes(self) -> np.ndarray:
        """[unit, channel, sample] in any scale, to tell on which channels a unit lies."""
        if self.reduction.mixer is None:
            return self.shapes
        return self.waveforms * self.shapes.any(axis=(1, 2), keepdims=True)

    def noise_spectra(self, size: int = 1024) -> np.ndarray:
        """[channel, bin of an `rfft`] at calibration; zero on a channel that is left out."""
        return self.reduction.noise_spectra(self.whitener, size)

    @property
    def last_number(self) -> int:
        """The highest that it has ever had."""
        numbers = (*self.units["number"], *self.background["number"], self.highest_number)
        return int(max(numbers))

    @property
    def sway_shapes(self) -> np.ndarray:
        """The `sways`, filtered and clipped as the `shapes` are."""
        shapes = np.zeros_like(self.shapes)
        if self.sways is not None:
            sways = np.array([self.reduction.reduced(sway.T).T for sway in self.sways])
            size = sways.shape[2]
            for unit, channel in np.ndindex(shapes.shape[:2]):
                filtered = np.convolve(sways[unit, channel], self.whitener[channel])[:size]
                places = size // 2 - self.units["peak"][unit] + np.arange(shapes.shape[2])
                shapes[unit, channel] = np.interp(places, np.arange(size), filtered, 0, 0)
        return shapes

    def with_site_models(self, models: Iterable["Model | None"]) -> "Model":
        """It is its own only site."""
        (model,) = models
        assert model
        return model

    def keeping(self, kept: np.ndarray) -> "Model":
        """With only those of its reported units."""
        units = self.units[kept]
        return replace(
            self,
            units=units,
            waveforms=self.waveforms[kept],
            shapes=self.shapes[kept],
            sways=None if self.sways is None else self.sways[kept],
            pooled_rate_hz=self.pooled_range_of(units),
            mapping=self._mapping_of(units),
            highest_number=self.last_number,
        )

    def without_dormant(self) -> "Model":
        """A learner gives a unit that it has lost a flat shape, and keeps its row."""
        awake = np.array([shape.any() for shape in self.shapes])
        return self if awake.all() or not awake.any() else self.keeping(awake)

    def pooled_range_of(self, units: np.ndarray) -> tuple[float, float]:
        """The calibrated range, scaled by how much of the firing is trusted in `units`."""
        before, after = (int(each["spikes"][each["trusted"]].sum()) for each in (self.units, units))
        if before == 0:  # no range was measured: from rest to the units' usual rates
            return 0.0, float(np.sum(1 / units["interval_s"][units["trusted"]]))
        low_hz, high_hz = self.pooled_rate_hz
        return low_hz * after / before, high_hz * after / before

    def decomposes_as(self, other: "Model") -> bool:
        """As a site does before and after an update that was for other sites."""
        arrays = zip(
            *((each.units, each.background, *each._arrays()) for each in (self, other)), strict=True
        )
        return all(ours.tobytes() == theirs.tobytes() for ours, theirs in arrays)


def _share_filter(first: Model, second: Model) -> bool:
    ours, theirs = (each.whitener / np.linalg.norm(each.whitener) for each in (first, second))
    return (
        np.array_equal(first.sections, second.sections)
        and first.reduction.equals(second.reduction)
        and (ours.shape, first.shapes.shape[2]) == (theirs.shape, second.shapes.shape[2])
        and np.allclose(ours, theirs)
    )

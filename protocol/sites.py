"""A model of several sites: wires or arrays, each with units, filters and noise of its own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .errors import InputError
from .mapping import Mapping
from .model import MAX_CHANNELS, Model, ModelBase, Site

MAX_SITES = 16


@dataclass(frozen=True, eq=False)
class MultiSiteModel(ModelBase):
    """Its units are those of its sites, in their order. A channel need not be in any site."""

    channels: int
    sites: tuple[Site, ...]
    mapping: Mapping | None = None
    highest_number: int = 0

    def _problem(self) -> str | None:
        if not (1 <= len(self.sites) <= MAX_SITES and 1 <= self.channels <= MAX_CHANNELS):
            return f"it has {len(self.sites)} sites on {self.channels} channels"
        used = [channel for site in self.sites for channel in site.channels]
        if len(set(used) & set(range(self.channels))) < len(used) or any(
            len(channels) != model.channels for channels, model in self.sites
        ):
            return "its sites do not fit its channels"
        if len({(model.rate_hz, model.amplitude_unit) for model in self._models}) > 1:
            return "its sites differ in their rate or amplitude unit"
        if len(np.unique(self.units["number"])) < len(self.units):
            return "two of its sites have a unit of the same number"
        return self._mapping_problem()

    @property
    def _models(self) -> list[Model]:
        return [site.model for site in self.sites]

    @property
    def rate_hz(self) -> float:
        return self._models[0].rate_hz

    @property
    def amplitude_unit(self) -> str:
        return self._models[0].amplitude_unit

    @property
    def units(self) -> np.ndarray:
        return np.concatenate([model.units for model in self._models])

    @property
    def background(self) -> np.ndarray:
        return np.concatenate([model.background for model in self._models])

    @cached_property
    def waveforms(self) -> np.ndarray:
        """[unit, channel, sample], and zero outside each unit's own site."""
        return self._on_all_channels([model.waveforms for model in self._models])

    @property
    def unmixed_shapes(self) -> np.ndarray:
        return self._on_all_channels([model.unmixed_shapes for model in self._models])

    @property
    def explained(self) -> float:
        return float(np.mean([model.explained for model in self._models]))

    @property
    def pooled_rate_hz(self) -> tuple[float, float]:
        low_hz, high_hz = np.sum([model.pooled_rate_hz for model in self._models], axis=0)
        return float(low_hz), float(high_hz)

    @property
    def last_number(self) -> int:
        return max(self.highest_number, *(model.last_number for model in self._models))

    def noise_spectra(self, size: int = 1024) -> np.ndarray:
        spectra = np.zeros((self.channels, size // 2 + 1))
        for channels, model in self.sites:
            spectra[list(channels)] = model.noise_spectra(size)
        return spectra

    def with_site_models(self, models: Iterable[Model | None]) -> "MultiSiteModel":
        """One for each site, or None to leave it out. The mapping forgets the units that go."""
        pairs = zip(self.sites, models, strict=True)
        sites = tuple(Site(site.channels, model) for site, model in pairs if model)
        model = MultiSiteModel(self.channels, sites, None, self.last_number)
        return replace(model, mapping=self._mapping_of(model.units))

    def keeping(self, kept: np.ndarray) -> "MultiSiteModel":
        """With only those of its reported units, and the sites that they are on."""
        is_kept = np.isin(np.arange(len(self.units)), np.arange(len(self.units))[kept])
        return self.with_site_models(
            model.keeping(is_kept[rows]) if is_kept[rows].any() else None
            for model, rows in zip(self._models, self.site_rows, strict=True)
        )

    def without_dormant(self) -> "MultiSiteModel":
        return self.with_site_models(model.without_dormant() for model in self._models)

    def _on_all_channels(self, arrays: Sequence[np.ndarray]) -> np.ndarray:
        length = max(array.shape[2] for array in arrays)
        whole = np.zeros((len(self.units), self.channels, length), np.float32)
        for site, rows, array in zip(self.sites, self.site_rows, arrays, strict=True):
            first = length // 2 - array.shape[2] // 2
            whole[rows, list(site.channels), first : first + array.shape[2]] = array
        return whole


AnyModel = Model | MultiSiteModel


def sites_to_name(*models: AnyModel | None) -> dict[int, int]:
    """Their `unit_sites`. A model that is one site has none, since they go without saying."""
    several = (model for model in models if isinstance(model, MultiSiteModel))
    return {unit: site for model in several for unit, site in model.unit_sites.items()}


def name_channels(channels: Iterable[int]) -> str:
    """As `--channels` takes them: 0-3,7."""
    numbers = np.array(sorted(channels))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def name_site(number: int, channels: Sequence[int]) -> str:
    return f"site {number} (channel{'s' * (len(channels) > 1)} {name_channels(channels)})"


def check_sites(sites: Iterable[Iterable[int]], channels: int) -> list[tuple[int, ...]]:
    """The user's own choice of each site's channels, which count from 0."""
    checked = [tuple(sorted(int(channel) for channel in site)) for site in sites]
    used = [channel for site in checked for channel in site]
    if not (1 <= len(checked) <= MAX_SITES and all(checked)):
        raise InputError(f"give 1 to {MAX_SITES} sites, each with at least one channel")
    if stray := [channel for channel in used if not 0 <= channel < channels]:
        raise InputError(
            f"a site has channel {stray[0]}, but the signal has only 0 to {channels - 1}"
        )
    if twice := [channel for channel in used if used.count(channel) > 1]:
        raise InputError(f"channel {twice[0]} is named twice; each belongs to one site at most")
    return checked

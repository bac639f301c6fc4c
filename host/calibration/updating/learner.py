"""Recalibrates each site of a model in turn."""

from functools import cache, partial

import numpy as np

from ....protocol.sites import AnyModel
from .site_learner import SiteLearner


class Learner:
    """The same signals, in the same order, give the same models."""

    def __init__(self, model: AnyModel) -> None:
        self.model = model
        self.learnt_samples = 0  # how far back the signal reached that the last update came from
        self._sites = [SiteLearner(site.model) for site in model.sites]

    def revise(self, signal: np.ndarray) -> AnyModel | None:
        """A better model for the last seconds of signal, [sample, channel], if there is one."""
        signals = [signal.take(site.channels, axis=1) for site in self.model.sites]
        reaches, last_number = [], self.model.last_number
        for site, own in zip(self._sites, signals, strict=True):
            if site.revise(own, last_number, cache(partial(self._trains_s, site, signals))):
                reaches.append(site.learnt_samples)
                last_number = max(last_number, site.model.last_number)
        if not reaches:
            return None
        self.model = self.model.with_site_models(site.model for site in self._sites)
        self.learnt_samples = min(reaches)
        return self.model

    def _trains_s(self, but: SiteLearner, signals: list[np.ndarray]) -> list[np.ndarray]:
        pairs = zip(self._sites, signals, strict=True)
        return [train for site, own in pairs if site is not but for train in site.trains_s(own)]

"""How much it takes to believe in a unit: enough spikes, or a few that are unmistakable."""

import numpy as np

from ...processing.noise import moving_mean
from ..preparing.prepared import PreparedSignal
from ..unit import Unit

FEWEST_SPIKES = 12
TELLING_CHANNELS, DISTINCT_ENERGY = 5, 400.0
FEWEST_DISTINCT, CLEAN_SHARE, CLEAN_ODDS = 4, 0.5, 1.5
BRIEF_S, BRIEF_SHARE = 0.003, 0.5  # of its energy


def is_distinct(prepared: PreparedSignal, unit: Unit) -> bool:
    """So large, on so many channels, that a few clean spikes prove it without any rhythm."""
    clean = np.sum(unit.odds > CLEAN_ODDS)
    enough = max(FEWEST_DISTINCT, CLEAN_SHARE * len(unit.odds))
    if prepared.live_channels < TELLING_CHANNELS or clean < enough:
        return False
    power = np.sum(prepared.whiten(unit.waveform) ** 2, axis=1)
    brief = moving_mean(power, width := prepared.samples(BRIEF_S)).max() * width  # unlike hum
    return bool(brief >= max(DISTINCT_ENERGY, BRIEF_SHARE * power.sum()))

"""Measures the muscle's amplitude every 10 ms, and tells when the signal is not muscle at all.

Power is taken for each millisecond and averaged as a logarithm. That follows the many small units
between the large spikes, and a click hardly moves it. Levels are in nepers of power.
"""

from .pipeline import measure
from .state import TICK, Meter, new_meter, noise_amplitudes, tick_s

__all__ = ["TICK", "Meter", "measure", "new_meter", "noise_amplitudes", "tick_s"]

"""The laptop side, and the Python API: the names in `__all__`, which docs/api.md describes.

Each loads on first use, so that a command imports only what it needs.
"""

# ruff: noqa: F401

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..kernels.cuda import open_device
    from ..kernels.cuda.launcher import Launcher
    from ..kernels.decompose import new_state
    from ..protocol.errors import InputError
    from ..protocol.model import Model, Site
    from ..protocol.model_file import load_model, save_model
    from ..protocol.sites import MultiSiteModel
    from .amplifiers import LiveSignal
    from .calibration import calibrate, drop_units, merge_units, trust_units
    from .decomposition import Decomposer, Decomposition, Health, Quality, decompose
    from .delay import (
        DelayEstimate,
        DelaySettings,
        VelocityEstimate,
        estimate_delay,
        estimate_velocity,
    )
    from .delay.em import Moving, Stationary
    from .delay.pim_matcher import Matcher
    from .emulators import HandEmulator
    from .export import export_spikes, write_spikes_csv
    from .link import EdgeView, LinkClient, Sender, Signal, arm_when_safe, plan_senders, play
    from .properties import UnitProperties, unit_properties
    from .readers import (
        Target,
        read_channel_target,
        read_recording,
        read_spikes,
        read_target,
        read_templates,
        read_unit_sites,
    )
    from .recording import Recording
    from .report import write_report
    from .scoring import Score, score
    from .session import Session, read_session
    from .simulation import Simulation, simulate
    from .spikes import SPIKES, make_spikes, trains
    from .training import Training, train

_HOMES = {
    "..kernels.cuda": "open_device",
    "..kernels.cuda.launcher": "Launcher",
    "..kernels.decompose": "new_state",
    "..protocol.errors": "InputError",
    "..protocol.model": "Model Site",
    "..protocol.model_file": "load_model save_model",
    "..protocol.sites": "MultiSiteModel",
    ".amplifiers": "LiveSignal",
    ".calibration": "calibrate drop_units merge_units trust_units",
    ".decomposition": "Decomposer Decomposition Health Quality decompose",
    ".delay": "DelayEstimate DelaySettings VelocityEstimate estimate_delay estimate_velocity",
    ".delay.em": "Moving Stationary",
    ".delay.pim_matcher": "Matcher",
    ".emulators": "HandEmulator",
    ".export": "export_spikes write_spikes_csv",
    ".link": "EdgeView LinkClient Sender Signal arm_when_safe plan_senders play",
    ".properties": "UnitProperties unit_properties",
    ".readers": "Target read_channel_target read_recording read_spikes read_target read_templates "
    "read_unit_sites",
    ".recording": "Recording",
    ".report": "write_report",
    ".scoring": "Score score",
    ".session": "Session read_session",
    ".simulation": "Simulation simulate",
    ".spikes": "SPIKES make_spikes trains",
    ".training": "Training train",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name], __name__), name)


def __dir__() -> list[str]:
    return __all__

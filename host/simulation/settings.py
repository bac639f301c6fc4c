"""What to simulate."""

from dataclasses import dataclass

from ...protocol.errors import InputError
from ...protocol.model import MAX_CHANNELS, MAX_RATE_HZ, MAX_UNITS, MIN_RATE_HZ
from ...protocol.sites import MAX_SITES

FIRINGS = ("force", "steady")
MAX_SECONDS = 4 * 3600  # samples are made on demand, but all spike times are held
LIMITS = {
    "seconds": (0.1, MAX_SECONDS),
    "units": (0, MAX_UNITS),
    "channels": (1, MAX_CHANNELS),
    "rate_hz": (MIN_RATE_HZ, MAX_RATE_HZ),
    "seed": (0, 2**32 - 1),
    "noise_mv": (0, 10),
    "noise_change": (0.1, 10),
    "background_units": (0, 100),
    "jitter": (0, 0.3),
    "hum_mv": (0, 10),
    "mains_hz": (45, 65),
    "wander_mv": (0, 10),
    "drift": (0, 1),
    "rest_every_s": (0, MAX_SECONDS),
    "rest_s": (0, MAX_SECONDS),
    "artefacts_per_minute": (0, 60),
    "surge_mv": (0, 10),
    "burst_mv": (0, 10),
    "fingers": (1, 2),
    "swing": (0, 1),
    "change_at": (0, 1),
    "harder": (1, 5),
    "shift": (0, 2),
    "fade": (0.05, 5),
    "stimulation_hz": (0, 120),
    "stimulation_mv": (0, 50),
    "wires": (0, MAX_SITES),
    "crosstalk": (0, 1),
}


@dataclass(frozen=True)
class Settings:
    """The units' potentials are 0.3 to 1.2 mV from peak to peak, which sets the scale."""

    seconds: float = 30.0
    units: int = 8
    channels: int = 1
    rate_hz: float = 10000.0
    seed: int = 0
    firing: str = "force"  # recruited by a grip that comes and goes, or "steady" Weibull trains
    noise_mv: float = 0.006  # white, RMS
    noise_change: float = 1.0  # the noise is multiplied by this from half time on
    background_units: int = 20  # distant and small, and not among the true spikes
    jitter: float = 0.04  # relative spread of amplitude from spike to spike
    hum_mv: float = 0.01
    mains_hz: float = 50.0
    wander_mv: float = 0.05  # slow movement of the baseline
    drift: float = 0.0  # change of each shape from start to end, relative to its norm
    rest_every_s: float = 0.0  # a long rest ends each such period; 0 for none
    rest_s: float = 60.0
    artefacts_per_minute: float = 0.0
    surge_mv: float = 0.0  # of mains hum, with each artefact
    burst_mv: float = 0.0  # of white noise, RMS, likewise
    fingers: int = 1  # with 2, every other unit follows a second force
    swing: float = 0.0  # the shapes turn to and fro with a joint, by this share of their norm
    change_at: float = 0.5  # the share of the length from which the rest apply
    harder: float = 1.0  # the force is this many times what it was, and recruits larger units
    shift: float = 0.0  # the shapes turn by this share of their norm; 1.4 makes them new
    fade: float = 1.0  # and their size is multiplied by this
    stimulation_hz: float = 0.0  # pulses come at this rate while the hand grasps
    stimulation_mv: float = 3.0
    wires: int = 0  # whole muscles, each with so many `units` and `channels`; 0 for one electrode
    crosstalk: float = 0.1  # the size of the next muscle's near units on a wire

    def __post_init__(self) -> None:
        for name, (low, high) in LIMITS.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} must be from {low} to {high}, not {getattr(self, name)}")
        if self.firing not in FIRINGS:
            raise InputError(f"firing must be {' or '.join(FIRINGS)}, not {self.firing!r}")
        if self.wires * self.channels > MAX_CHANNELS:
            raise InputError(
                f"{self.wires} wires of {self.channels} channels are over {MAX_CHANNELS} in all; "
                "give fewer of either"
            )
        if self.wires and self.fingers > 1:
            raise InputError("each wire has a finger of its own; leave out --fingers or --wires")
        if 0 < self.rest_every_s <= self.rest_s:
            raise InputError(
                f"rests of {self.rest_s:g} s every {self.rest_every_s:g} s leave no activity; "
                "make --rest shorter or --rest-every longer"
            )

    @property
    def change_s(self) -> float:
        return self.change_at * self.seconds

    @property
    def samples(self) -> int:
        return round(self.seconds * self.rate_hz)

"""All that can be set about a run. Each section checks itself when it is made."""

from dataclasses import dataclass, field

from ...kernels.cuda import BACKEND_NAMES
from ...kernels.decompose import DEFAULT_PATHS, MAX_PATHS
from ...protocol.link.budget import DEFAULT_BAUD, MAX_BAUD, MIN_BAUD
from ...protocol.link.explaining import LATEST_S, STALEST_S
from ..checks import check_choice, check_number, check_switch, check_text
from ..hands import HandSettings
from ..intent import IntentSettings
from ..safety import SafetySettings

MIN_SURFACE_CHANNELS, MAX_SURFACE_CHANNELS = 4, 64  # two double differentials take four
SURFACE_RATES_HZ = (500, 30_000)
ANY_CPU = -1


@dataclass(frozen=True)
class LinkSettings:
    """The [link] section."""

    port: str = ""
    baud: int = DEFAULT_BAUD

    def __post_init__(self) -> None:
        check_text("link.port", self.port)
        check_number("link.baud", self.baud, MIN_BAUD, MAX_BAUD, whole=True)


@dataclass(frozen=True)
class FaultSettings:
    """The [faults] section."""

    stale_s: float = 0.075  # how far the samples may be behind
    late_s: float = 0.075  # how long the loop may pause
    lost_s: float = 0.0  # how much signal may be lost in a second
    on_poor_fit: str = "amplitude"  # or "latch"
    min_health: float = 0.2  # for "latch"; 0 turns every cause of poor_health off
    disturbance_s: float = 1.5  # how long the hand is held through what is not muscle

    def __post_init__(self) -> None:
        check_number("faults.stale_s", self.stale_s, 0.02, STALEST_S)
        check_number("faults.late_s", self.late_s, 0.01, LATEST_S)
        check_number("faults.lost_s", self.lost_s, 0, 0.1)
        check_number("faults.min_health", self.min_health, 0, 1)
        check_number("faults.disturbance_s", self.disturbance_s, 0.05, 10)
        check_choice("faults.on_poor_fit", self.on_poor_fit, ("amplitude", "latch"))


@dataclass(frozen=True)
class SurfaceSettings:
    """The [surface] section."""

    source: str = ""
    spacing_mm: float = 0.0  # between electrodes; no default, since a wrong one would not show
    rate_hz: float = 2048.0  # these two size the memory if the source is the link
    channels: int = 8

    def __post_init__(self) -> None:
        check_text("surface.source", self.source)
        check_number("surface.spacing_mm", self.spacing_mm, 0, 50)
        check_number("surface.rate_hz", self.rate_hz, *SURFACE_RATES_HZ)
        limits = MIN_SURFACE_CHANNELS, MAX_SURFACE_CHANNELS
        check_number("surface.channels", self.channels, *limits, whole=True)


@dataclass(frozen=True)
class RealtimeSettings:
    """The [realtime] section."""

    priority: int = 40  # below the kernel's interrupt threads, which bring the bytes; 0 for none
    cpu: int = ANY_CPU  # the last one, if the priority is granted
    lock_memory: bool = True

    def __post_init__(self) -> None:
        check_number("realtime.priority", self.priority, 0, 99, whole=True)
        check_number("realtime.cpu", self.cpu, ANY_CPU, 1023, whole=True)
        check_switch("realtime.lock_memory", self.lock_memory)


@dataclass(frozen=True)
class Settings:
    """There is no setting that arms: that takes a person, each time."""

    model: str = ""
    source: str = ""
    backend: str = "auto"
    paths: int = DEFAULT_PATHS
    link: LinkSettings = field(default_factory=LinkSettings)
    hand: HandSettings = field(default_factory=HandSettings)
    intent: IntentSettings = field(default_factory=IntentSettings)
    safety: SafetySettings = field(default_factory=SafetySettings)
    faults: FaultSettings = field(default_factory=FaultSettings)
    surface: SurfaceSettings = field(default_factory=SurfaceSettings)
    realtime: RealtimeSettings = field(default_factory=RealtimeSettings)
    learn: bool = False

    def __post_init__(self) -> None:
        check_text("model", self.model)
        check_text("source", self.source)
        check_choice("backend", self.backend, BACKEND_NAMES)
        check_number("paths", self.paths, 1, MAX_PATHS, whole=True)
        check_switch("learn", self.learn)

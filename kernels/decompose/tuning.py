"""The decomposer's settings. One set serves every signal; calibration and tests vary a few."""

from dataclasses import dataclass

DEFAULT_PATHS = 64
MAX_PATHS = 1024


@dataclass(frozen=True)
class Tuning:
    # The search
    margin_nats: float = 18.0  # scenarios this far behind the best are dropped
    beam_work: float = 3.6e8  # the most products a second, for screening an array's default beam
    commit_s: float = 0.005  # age at which the best scenario's spike binds all scenarios
    interference: float = 0.01  # variance of an undecided spike's amplitude, per sample at 10 kHz
    least_interference: float = 0.022  # the same, at the least, for a shape far above the noise
    broadband: float = 0.003  # share of that interference added at all frequencies
    phase_loss: float = 6.0  # mean misfit, in noise variances, allowed between two phases
    max_phases: int = 6
    size_step: float = 0.07  # a large unit is also tried this much smaller, and larger
    activity: float = 0.5  # no spike starts while the innovation's energy is below this
    screen: float = 0.45  # nor with less than this share of its own expected innovation
    birth_nats: float = 0.0  # nor with less evidence than this, prior aside
    presence: float = 0.15  # nor where the signal holds less than this share of its energy
    waking: float = 0.12  # nor where no sample has this share of the faintest unit's peak power

    # Checking and learning
    verify_s: float = 0.005  # wait after committing, for the spikes that overlap this one
    least_odds: float = 1.0  # of a spike that verification accepts
    report_all: bool = False  # also those that it refuses
    shape_gain: float = 0.03  # LMS step; 0 freezes the shapes
    refresh_change: float = 4.0  # squared change of a shape that earns it new tables

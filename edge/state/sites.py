"""How each site stands, and what that comes to for the run as a whole."""

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.link.codes import Basis

SITE = record_type(
    **dict.fromkeys(("health", "noise", "explained"), "f8"),  # the back end's
    fit="i8",  # a `FitLevel`
    basis="i8",  # a `Basis`
    elapsed_s="f8",  # of signal that was judged in this turn
    pulses="i8",  # of a stimulator, since the start
    conditions="i8",  # the causes of a fault that it has, or had a moment ago
    hums="?",  # likewise; this alone is never a fault, since it may be the room's
    is_out="?",  # for either, while the other sites go on
    out_s="f8",  # since the start
)


@step
def sum_up(sites: np.ndarray, report: Record, assessment: Record) -> None:
    """The worst of those that are in use. But one site is enough to go by."""
    all_out, count, held, proven, lost = True, 0, 0, 0, 0
    for site in sites:
        all_out &= site.is_out
    for site in sites:
        if site.is_out and not all_out:
            continue
        if not count:
            report.health, report.noise, report.explained = site.health, site.noise, 0.0
            assessment.fit = 0.0
        count += 1
        report.health, report.noise = min(report.health, site.health), max(report.noise, site.noise)
        report.explained += (site.explained - report.explained) / count
        assessment.fit = max(assessment.fit, site.fit)
        assessment.pulses = max(assessment.pulses * (count > 1), site.pulses)
        held += site.basis == Basis.HELD.value
        lost += site.basis == Basis.AMPLITUDE.value
        proven += site.basis == Basis.SPIKES.value
    basis = Basis.AMPLITUDE if lost else Basis.SPIKES if proven else Basis.UNPROVEN
    basis = Basis.HELD if held == count else basis
    assessment.sample, assessment.basis = report.sample, basis.value
    assessment.amplitude_s += sites[0].elapsed_s * (basis == Basis.AMPLITUDE)
    assessment.held_s += sites[0].elapsed_s * (basis == Basis.HELD)

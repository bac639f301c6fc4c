"""Blind peers. None of them streams, so all are scored on the very signal that they sort."""

import time

from harness import Figure, Sample, Seeds, part
from peers import processes, require_spikeinterface
from signals.scoring import accuracy, agreements
from signals.steady import load_array, load_case

from .units import accuracy_figures, blind_model, found_by, steady_rows

SORTERS = ("tridesclous2", "mountainsort5")
SWARM_S, SWARM_MINUTES = (3, 13), 10


@part(
    "Signal",
    steady_rows("lifelike-8", "lifelike-20x4", seeds=Seeds(1)),
    figures=accuracy_figures()
    | accuracy_figures("tridesclous2_", "`tridesclous2`: {}", better=0)
    | accuracy_figures("mountainsort5_", "`mountainsort5`: {}", better=0),
)
def sorters(name: str, seed: int) -> Sample:
    """Accuracy beside two open spike sorters."""
    require_spikeinterface()
    from peers.sorters import sort

    case = load_case(name, seed)
    sample = accuracy(found_by(blind_model(case.recording), case.recording), case.truth())
    for sorter in SORTERS:
        sample |= accuracy(sort(sorter, name, case.recording), case.truth(), f"{sorter}_")
    return sample


@part(
    "Signal",
    dict.fromkeys(("rat", "thin-film"), Seeds(1)),
    figures={
        "agreement": Figure("Mean agreement", 2),
        "seconds": Figure("CPU time, s"),
        "swarm": Figure("Swarm's mean agreement", 2),
        "swarm_units": Figure("Swarm's units"),
    },
)
def swarm(name: str, seed: int) -> Sample:
    """Accuracy on arrays beside swarm-contrastive decomposition."""
    case = load_array(name, seed)
    piece, truth = case.recording.between(*SWARM_S), case.truth(*SWARM_S)
    theirs, began = processes.swarm(piece, SWARM_MINUTES), time.process_time()
    ours = found_by(blind_model(piece), piece)
    return {
        "seconds": time.process_time() - began,
        "agreement": agreements(truth, ours).mean(),
        "swarm": agreements(truth, theirs).mean(),
        "swarm_units": len(theirs),
    }

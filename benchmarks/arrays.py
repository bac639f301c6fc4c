"""Wide arrays with no shapes given: accuracy and speed beside peers, and calibration's cost.

python benchmarks/arrays.py [--seeds 3] [table] [earlier] [swarm]

`earlier` needs MYOEDGE_EARLIER_PYTHON, the Python of an environment with another release, and
`swarm` needs MYOEDGE_SWARM_PYTHON, one with swarm-contrastive-decomposition.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core, for both

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from decomposer import beside_wobble, slowest_block
from signals import ARRAYS, between, load_array, mean_agreement, print_row, run_parts

from myoedge.host import decompose, load_model, trains

SEEN_S = 20  # are calibrated on; the rest is scored
SWARM_S, SWARM_MINUTES = (3, 13), 10
# In a process of its own, so that it has all cores and its memory can be told.
CALIBRATION = """
import sys, time, numpy
from myoedge import host
host.calibrate(host.simulate(4, units=2, firing="steady").recording)  # loads the compiled code
recording = host.Recording.from_array(numpy.load(sys.argv[1]), float(sys.argv[2]), "mV")
began = time.perf_counter()
try:
    host.save_model(host.calibrate(recording), sys.argv[3])
except host.InputError:
    sys.exit()
peak_kb = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print((time.perf_counter() - began) / recording.duration_s, int(peak_kb) / 1024)
"""


def calibrated(recording, python=sys.executable):
    """The model, the elapsed time over the length, and the peak MiB. None, if it is refused."""
    unlimited = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    with tempfile.TemporaryDirectory() as folder:
        np.save(signal := Path(folder, "signal.npy"), recording.read())
        command = [python, "-c", CALIBRATION, signal, recording.rate_hz, Path(folder, "model")]
        told = subprocess.check_output(list(map(str, command)), env=unlimited, cwd=folder).split()
        return (load_model(command[-1]), *map(float, told)) if told else None


def table(seeds):
    print_row(
        *("Signal", "myoedge", "Worst seed", "wobble", "Times real time", "Times wobble"),
        *("Slowest block", "Calibration", "MiB"),
    )
    for name in ARRAYS:
        rows = []
        for seed in seeds:
            case = load_array(name, seed)
            model, load, memory = calibrated(case.recording.between(stop_s=SEEN_S))
            found, times_s, rest = beside_wobble(model, case, SEEN_S, repeats=1)
            agreements = [mean_agreement(each, between(case.truth, SEEN_S)) for each in found]
            slowest, _ = slowest_block(model, rest.read())
            speeds = rest.duration_s / times_s[0], times_s[1] / times_s[0]
            rows.append([*agreements, *speeds, load, slowest, memory])
        ours, theirs, speed, ratio, load, _, _ = np.mean(rows, axis=0)
        *_, slowest, memory = np.max(rows, axis=0)
        accuracy = (f"{value:.3f}" for value in (ours, min(rows)[0], theirs))
        costs = f"{speed:.0f}", f"{ratio:.1f}", f"{slowest:.0%}", f"{load:.2f}", f"{memory:.0f}"
        print_row(name, *accuracy, *costs)


def earlier(seeds):
    print_row("Signal", "Calibration", "The other release's")
    for name in ARRAYS:
        seen = load_array(name, seeds[0]).recording.between(stop_s=SEEN_S / 2)
        both = calibrated(seen), calibrated(seen, os.environ["MYOEDGE_EARLIER_PYTHON"])
        print_row(name, *(f"{each[1]:.2f}" if each else "Refused" for each in both))


def swarm(seeds):
    """It has no streaming form, so both are scored on the very signal that they sort."""
    import rivals

    print_row("Signal", "myoedge", "Seconds", "Swarm", "Seconds", "Its units")
    for name in ("rat", "thin-film"):
        case = load_array(name, seeds[0])
        piece, truth = case.recording.between(*SWARM_S), between(case.truth, *SWARM_S)
        model, load, _ = calibrated(piece)
        ours = mean_agreement(trains(decompose(piece, model).spikes).values(), truth)
        found, cpu_s = rivals.swarm(piece, SWARM_MINUTES)
        theirs = f"{mean_agreement(found, truth):.3f}", f"{cpu_s:.0f}", len(found)
        print_row(name, f"{ours:.3f}", f"{load * piece.duration_s:.0f}", *theirs)


if __name__ == "__main__":
    run_parts(__doc__, table, earlier, swarm, seeds=3)

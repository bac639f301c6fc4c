"""Several sites in one model: whether they are told apart, what that costs, and what it loses."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import HIGHER, Figure, Records, Sample, Seeds, most, part, pooled, ratio, total
from scipy import signal
from signals.cases import in_memory
from signals.records import load_needle, needle_names
from signals.scoring import GOOD_AGREEMENT, agreements
from signals.steady import load_array, load_case
from signals.trials import CALIBRATION_S, load_day

from myoedge.host import Recording, calibrate, save_model, simulate
from myoedge.host.calibration.preparing.excerpt import survey_of
from myoedge.host.calibration.sites.grouping import find_sites

from .machine import MEBIBYTE
from .simulated_loop import ROW_S, run_loop
from .units import blind_model, found_by

RECORDS, WIRES = 8, 16
CROSSTALK, CORNER_HZ = 0.2, 500
REPEATS = 3  # each block's fastest counts, which leaves out interrupts
# In a process of its own, so that its memory can be told.
RUN = """
import sys
from myoedge.host.cli.main import main
main(["run", *sys.argv[1:]])
print(1024 * int(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]))
"""


def side_by_side(recordings: list[Recording]) -> Recording:
    samples = min(recording.samples for recording in recordings)
    return in_memory(recordings[0], np.hstack([each.read(0, samples) for each in recordings]))


@part(
    "Records",
    {"controls": Records([str(n) for n in range(len(needle_names("needle", "C")) // RECORDS)], 1)},
    figures={
        "alone": Figure("Units, each record alone", summary=total("alone")),
        "together": Figure("Side by side", summary=total("together")),
        "same": Figure("Share that agrees to 0.9", 2, ratio("same", "alone"), HIGHER, 0.03),
    },
    headline=True,
)
def needles_side_by_side(_: str, group: str) -> Sample:
    """Eight real records as the channels of one, against each record alone."""
    names = needle_names("needle", "C")[RECORDS * int(group) :][:RECORDS]
    records = [load_needle(name) for name in names]
    whole = side_by_side(records)
    together = found_by(blind_model(whole), whole)
    alone = [agreements(found_by(blind_model(each), each), together) for each in records]
    same = np.concatenate(alone) >= GOOD_AGREEMENT
    return {"alone": len(same), "together": len(together), "same": int(same.sum())}


def _wires(seed: int) -> np.ndarray:
    day = load_day("five-fingers", seed)
    return day.case.recording.between(stop_s=day.calibration_s).read()


def _arrays(*names: str, seed: int) -> tuple[Recording, list[int]]:
    loaders = (load_case if name.startswith("lifelike") else load_array for name in names)
    arrays = [
        load(name, seed + index).recording.between(stop_s=CALIBRATION_S)
        for index, (load, name) in enumerate(zip(loaders, names, strict=True))
    ]
    return side_by_side(arrays), [array.channels for array in arrays]


def _layout(row: str, seed: int) -> tuple[Recording, list[int]]:
    """With the number of channels in each site."""
    if row in ARRAYS:
        return _arrays(*ARRAYS[row], seed=seed)
    mixed = MIXES[row](_wires(seed))
    return Recording.from_array(mixed, 10_000), [1] * mixed.shape[1]


def _blunted(wires: np.ndarray) -> np.ndarray:
    return signal.sosfilt(signal.butter(2, CORNER_HZ, fs=10_000, output="sos"), wires, axis=0)


ARRAYS = {
    "rat": ["rat"],
    "thin-film": ["thin-film"],
    "array": ["array"],
    "lifelike-20x4": ["lifelike-20x4"],
    "rat, twice": ["rat"] * 2,
    "array, twice": ["array"] * 2,
}
MIXES = {
    "five wires": lambda x: x,
    "with a fifth of each on the next": lambda x: x + CROSSTALK * np.roll(x, 1, axis=1),
    "the same, low-passed": lambda x: x + CROSSTALK * np.roll(_blunted(x), 1, axis=1),
    "four wires, and a muscle on their reference": lambda x: x[:, :4] + np.roll(x[:, 4:], 150_000),
    "two wires, and a muscle on their reference": lambda x: x[:, :2] + np.roll(x[:, 4:], 150_000),
    "five wires against their mean": lambda x: x - x.mean(axis=1, keepdims=True),
}


@part(
    "Signal",
    dict.fromkeys((*ARRAYS, *MIXES), Seeds(5)),
    figures={
        "runs": Figure("Recordings", summary=pooled(len, "right")),
        "right": Figure("With the right sites", 0, total("right"), HIGHER),
    },
)
def site_finding(row: str, seed: int) -> Sample:
    """Whether calibration groups the channels rightly."""
    recording, counts = _layout(row, seed)
    true = np.split(np.arange(recording.channels), np.cumsum(counts)[:-1])
    return {"right": find_sites(recording, survey_of(recording)) == [tuple(each) for each in true]}


@part(
    "Muscles",
    {"simulated, steady": Seeds(1), "plain days": Seeds(1)},
    figures={
        "units": Figure("Units"),
        "mean": Figure("Mean block, % of its length"),
        "slowest": Figure("Slowest block, %", 0, most("slowest")),
        "memory": Figure("Peak memory of `run`, MiB", 0, most("peak_mib")),
    },
    alone=True,
    runs_commands=True,
)
def sixteen_wires(row: str, seed: int) -> Sample:
    """The whole loop's time for 10 ms of 16 wires that are all active, and the edge's memory."""
    if row == "plain days":
        whole = side_by_side([load_day("plain", seed + n).case.recording for n in range(WIRES)])
    else:
        whole = in_memory(simulate(2 * CALIBRATION_S, wires=WIRES, firing="steady", seed=seed)[0])
    model, used = calibrate(whole.between(stop_s=CALIBRATION_S)), whole.between(CALIBRATION_S)
    shares = 100 * np.min([run_loop(used, model).cpu_s for _ in range(REPEATS)], axis=0) / ROW_S
    with tempfile.TemporaryDirectory() as folder:
        save_model(model, path := Path(folder, "model"))
        np.save(file := Path(folder, "signal.npy"), used.read(0, round(10 * used.rate_hz)))
        source = ["--source", f"file:{file}", "--rate", str(used.rate_hz), "--amplitude-unit", "mV"]
        command = [sys.executable, "-c", RUN, "--model", os.fspath(path), *source]
        for _ in range(2):  # the first may compile
            said = subprocess.run(command, check=True, capture_output=True).stdout
    figures = {"units": len(model.units), "mean": shares.mean(), "slowest": shares.max()}
    return figures | {"peak_mib": float(said.split()[-1]) / MEBIBYTE}

"""Peak memory on an hour of 4 channels at 10 kHz. It needs Linux, and 3 GB in TMPDIR."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from harness import LOWER, Figure, Sample, Seeds, least, most, part
from scipy.io import savemat, wavfile

from myoedge.host import calibrate, save_model, simulate

RATE_HZ, CHANNELS, LOOP_S = 10_000, 4, 30
HOUR_S = 3600
COUNTS_PER_MV = 1000
# A child's own high-water mark; `getrusage` would include this process, from which it forks.
MEASURED = """
import re, sys
from myoedge.host.cli.main import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def wfdb(path: Path, counts: np.ndarray) -> None:
    counts.tofile(path.with_suffix(".dat"))
    signals = f"{path.stem}.dat 16 {COUNTS_PER_MV}/mV\n" * CHANNELS
    path.write_text(f"{path.stem} {CHANNELS} {RATE_HZ} {len(counts)}\n{signals}")


def edf(path: Path, counts: np.ndarray) -> None:
    import pyedflib

    headers = pyedflib.highlevel.make_signal_headers(list("abcd"), sample_frequency=RATE_HZ)
    signals = np.ascontiguousarray(counts.T, np.int32)
    pyedflib.highlevel.write_edf(str(path), signals, headers, digital=True)


def matlab_73(path: Path, counts: np.ndarray) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file["emg"] = counts.T.astype(float)


WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "wfdb.hea": wfdb,
    "edf.edf": edf,
    "audio.wav": lambda path, counts: wavfile.write(path, RATE_HZ, counts),
    "numpy.npy": lambda path, counts: np.save(path, counts.astype(float)),
    "matlab5.mat": lambda path, counts: savemat(path, {"emg": counts.astype(float)}),
    "matlab73.mat": matlab_73,
    "text.csv": lambda path, counts: np.savetxt(path, counts, "%d", ",", header="a,b,c,d"),
}
OUTPUTS = {"calibrate": "blind.model", "decompose": "spikes.csv", "report": "report.html"}


@part(
    "Command",
    dict.fromkeys(("info", *OUTPUTS), Seeds(1)),
    figures={
        "least": Figure("Least peak, MB", 0, least("peak_mb")),
        "most": Figure("Highest peak, MB", 0, most("peak_mb"), LOWER, least_share=0.15),
    },
    runs_commands=True,
)
def long_recordings(command: str, seed: int) -> Sample:
    """Peak memory on an hour of 4 channels: `info` in seven formats, and the others in WFDB."""
    made = simulate(LOOP_S, units=10, channels=CHANNELS, rate_hz=RATE_HZ, seed=seed)
    loop = np.rint(made.recording.read() * COUNTS_PER_MV).astype("<i2")
    counts, peaks_mb = np.tile(loop, (HOUR_S // LOOP_S, 1)), []
    for file in WRITERS if command == "info" else ["wfdb.hea"]:
        with tempfile.TemporaryDirectory() as folder:
            WRITERS[file](Path(folder, file), counts)
            arguments = [command, file, "--rate", str(RATE_HZ)]
            if command in OUTPUTS:
                arguments += ["-o", OUTPUTS[command]]
            if command in ("decompose", "report"):
                save_model(calibrate(made.recording, made.templates), Path(folder, "model"))
                arguments += ["--model", "model"]
            told = subprocess.check_output([sys.executable, "-c", MEASURED, *arguments], cwd=folder)
            peaks_mb.append(int(told.split()[-1]) * 1024 / 1e6)
    return {"peak_mb": peaks_mb}

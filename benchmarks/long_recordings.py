"""Peak memory of reading an hour of 4 channels at 10 kHz in each format, and of decomposing it.

It needs Linux, the `formats` extra and 3 GB in TMPDIR: python benchmarks/long_recordings.py
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
import pyedflib
import soundfile
from scipy.io import savemat

from myoedge.host.calibration import calibrate
from myoedge.host.cli.common.output import table
from myoedge.host.simulation import simulate
from myoedge.protocol.model_file import save_model

RATE_HZ, CHANNELS, LOOP_S = 10_000, 4, 30
TARGET_MB = 500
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
    headers = pyedflib.highlevel.make_signal_headers(list("abcd"), sample_frequency=RATE_HZ)
    signals = np.ascontiguousarray(counts.T, np.int32)
    pyedflib.highlevel.write_edf(str(path), signals, headers, digital=True)


def matlab_73(path: Path, counts: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file["emg"] = counts.T.astype(float)


WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "wfdb.hea": wfdb,
    "edf.edf": edf,
    "audio.wav": lambda path, counts: soundfile.write(path, counts, RATE_HZ),
    "numpy.npy": lambda path, counts: np.save(path, counts.astype(float)),
    "matlab5.mat": lambda path, counts: savemat(path, {"emg": counts.astype(float)}),
    "matlab73.mat": matlab_73,
    "text.csv": lambda path, counts: np.savetxt(path, counts, "%d", ",", header="a,b,c,d"),
}


def peak_mb(*arguments: object) -> str:
    command = [sys.executable, "-c", MEASURED, *map(str, arguments), "--rate", str(RATE_HZ)]
    return f"{int(subprocess.check_output(command).split()[-1]) * 1024 / 1e6:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    minutes = parser.parse_args().minutes
    simulation = simulate(LOOP_S, units=10, channels=CHANNELS, rate_hz=RATE_HZ)
    loop = np.rint(simulation.recording.read() * COUNTS_PER_MV).astype("<i2")
    counts = np.tile(loop, (minutes * 60 // LOOP_S, 1))
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, write in WRITERS.items():
            write(folder / file, counts)
            rows.append((f"info {file}", peak_mb("info", folder / file)))
            if write is not wfdb:
                (folder / file).unlink()
        blind = peak_mb("calibrate", folder / "wfdb.hea", "-o", folder / "model")
        rows.append(("calibrate wfdb.hea", blind))
        save_model(calibrate(simulation.recording, simulation.templates), folder / "model")
        for command, output in (("decompose", "spikes.csv"), ("report", "report.html")):
            options = ("--model", folder / "model", "-o", folder / output)
            rows.append((f"{command} wfdb.hea", peak_mb(command, folder / "wfdb.hea", *options)))
        page_mb = (folder / "report.html").stat().st_size / 1e6
    print(table((f"{minutes} minutes", f"peak MB (target {TARGET_MB})"), rows))
    print(f"The report is {page_mb:.2f} MB.")


if __name__ == "__main__":
    main()

"""The delay methods against the LAP + Kalman paper and openhdemg, and their speed.

    python benchmarks/delay.py [figure7] [speech] [arrays] [speed] [--openhdemg PYTHON]

PYTHON is an interpreter that has openhdemg; without it, `arrays` shows our side of one recording.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from signals import SHARED, uses_stand_ins

from myoedge.host.cli.common.output import table
from myoedge.host.delay import DelaySettings, estimate_delay, estimate_velocity
from myoedge.host.delay.simulation import simulate_surface

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent / "tests"))

from support import delay_signals as signals  # noqa: E402
from support import published_lap  # noqa: E402

RATE_HZ = signals.EMG_RATE_HZ
METHODS = ("track", "multiscale", "lap-kalman", "lap", "gcc")
TABLE_II = {  # the windows are the paper's 2 M + 1
    "lap, M = 8": ("lap", DelaySettings(scales=(8,), window_samples=17)),
    "lap, M = 16": ("lap", DelaySettings(scales=(16,), window_samples=33)),
    "lap-kalman, M = 8": ("lap-kalman", DelaySettings(scales=(8,), window_samples=17)),
    "lap-kalman, M = 16": ("lap-kalman", DelaySettings(scales=(16,), window_samples=33)),
    "lap-kalman, fused": ("lap-kalman", DelaySettings(scales=(8, 16), window_samples=33)),
    **{method: (method, None) for method in ("track", "multiscale", "gcc")},
}
REPEATS = 5
STRETCHES = 22  # as many as the speech has


def figure7(args):
    print(f"Mean absolute error in samples (share within two deviations), {args.trials} trials")
    rows = {method: [method] for method in METHODS}
    for snr_db in signals.SNRS_DB:
        trials = [signals.figure_7(snr_db, args.seed + trial) for trial in range(args.trials)]
        for method, row in rows.items():
            found = [(estimate_delay(signal, RATE_HZ, method), delay) for signal, delay in trials]
            errors = np.array([abs(each.delay_samples - delay) for each, delay in found])
            covered = errors < 2 * np.array([each.sd_samples for each, _ in found])
            row.append(f"{errors.mean():.3f} ({covered.mean():.0%})")
    print(table(("method", "10 dB", "20 dB", "30 dB", "no noise"), rows.values()))


def speech(_):
    delay = signals.SPEECH_DELAY
    if uses_stand_ins():
        kind, stretches = "EMG", [signals.emg(len(delay), seed) for seed in range(STRETCHES)]
    else:
        kind, stretches = "speech", signals.speech_stretches(SHARED)
    print(f"Mean absolute error in samples, {len(stretches)} stretches of {kind}")
    rows = []
    for name, choice in TABLE_II.items():
        errors = {}
        for snr_db in (np.inf, 30):
            pairs = (signals.pair(each, delay, snr_db, seed) for seed, each in enumerate(stretches))
            found = [estimate_delay(pair, signals.SPEECH_RATE_HZ, *choice) for pair in pairs]
            errors[snr_db] = [abs(each.delay_samples - delay).mean() for each in found]
        figures = np.mean(errors[np.inf]), min(errors[np.inf]), max(errors[np.inf])
        rows.append([name, *(f"{value:.3f}" for value in (*figures, np.mean(errors[30])))])
    print(table(("method", "mean", "best", "worst", "mean at 30 dB"), rows))


def arrays(args):
    print("Velocity in m/s: median (5th to 95th percentile), where `track` is valid")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder) / "signal.npy"
        if uses_stand_ins():
            cases = {"a simulated array": (simulate_surface(30, RATE_HZ).signal, 5)}
        else:
            cases = {"biceps": (signals.biceps(SHARED), 5)}
        if args.openhdemg:
            _openhdemg(args, "sample", scratch)
            cases["openhdemg's sample, 27-36"] = np.load(scratch)[:, 27:37], 8
        for name, (signal, spacing_mm) in cases.items():
            found = {each: estimate_velocity(signal, RATE_HZ, spacing_mm, each) for each in METHODS}
            ours = found["track"]
            print(f"{name}: used {ours.used_channels}, fatigue {ours.fatigue:.1%}")
            rows = [(method, _spread(each.velocity_m_s)) for method, each in found.items()]
            choices = {"used": list(ours.used_channels), "all": slice(None)}
            for label, channels in choices.items() if args.openhdemg else ():
                np.save(scratch, signal[ours.delay.valid][:, channels])
                theirs = json.loads(_openhdemg(args, "velocity", scratch, RATE_HZ, spacing_mm))
                rows.append((f"openhdemg, {label} channels", _spread(theirs)))
            print(table(("method", "velocity"), rows))


def _openhdemg(args, *arguments):
    command = [args.openhdemg, HERE / "delay_openhdemg.py", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def _spread(values):
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.nanpercentile(values, [50, 5, 95]))


def speed(_):
    print(f"CPU time on one core, the least of {REPEATS} runs, with input checks")
    signal, _ = signals.figure_7(20, 0)
    published_s = _cpu_s(lambda: published_lap.lap_kalman(signal, RATE_HZ))
    rows = [("the paper's algorithm in numpy, 5 s", f"{1e3 * published_s:.1f}", "")]
    for method in ("lap-kalman", "track"):
        cpu_s = _cpu_s(lambda method=method: estimate_delay(signal, RATE_HZ, method))
        rows.append((f"{method}, 5 s", f"{1e3 * cpu_s:.2f}", f"{published_s / cpu_s:.0f} × numpy"))
    grid = simulate_surface(10, channels=64).signal
    jobs = {
        "lap-kalman": lambda: estimate_delay(grid, RATE_HZ, "lap-kalman"),
        "track": lambda: estimate_delay(grid, RATE_HZ),
        "velocity": lambda: estimate_velocity(grid, RATE_HZ, 5),
    }
    for name, job in jobs.items():
        cpu_s = _cpu_s(job)
        rows.append(
            (f"{name}, 64 channels, 10 s", f"{1e3 * cpu_s:.1f}", f"{10 / cpu_s:.0f} × real time")
        )
    print(table(("job", "ms", "speed"), rows))


def _cpu_s(job):
    times = []
    for _ in range(1 + REPEATS):  # the first compiles
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times[1:])


def main():
    parts = {part.__name__: part for part in (figure7, speech, arrays, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=5000, help="of the first trial")
    parser.add_argument("--openhdemg", metavar="PYTHON")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}; choose from {', '.join(parts)}")
    for name in args.parts or parts:
        parts[name](args)
        print(flush=True)


if __name__ == "__main__":
    main()

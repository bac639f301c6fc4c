"""Force from spikes against force from the amplitude envelope, on lifelike-8.

Every controller is fitted to the first half of a recording and judged on the second. The model is
calibrated on the first half too, from the rough shapes.

    python benchmarks/control.py [--seeds 10]
"""

import argparse
from dataclasses import replace

import numpy as np
from scipy import signal
from signals import cases

from myoedge.edge import intent
from myoedge.host.calibration import calibrate
from myoedge.host.decomposition import decompose
from myoedge.host.training import fit_mapping
from myoedge.host.training.regression import fit
from myoedge.host.training.training import SMOOTHINGS_S, sample_target
from myoedge.protocol.mapping import SMOOTHING_MULTIPLES

HIGH_PASS_HZ = (20, 100, 300, 1000)  # the envelope is judged by whichever suits it best


def spike_force(spikes, model, target, half_s, time_s):
    """What the runtime's own kernel commands, dead band included, in the target's unit."""
    training = fit_mapping(spikes, model, target, (0, half_s))
    state = intent.new_intent(replace(model, mapping=training.mapping), intent.IntentSettings())[0]
    numbers = model.units["number"].tolist()
    known_s = np.fmax(spikes["time_s"], spikes["decided_s"])
    levels = []
    for before_s, now_s in zip([-np.inf, *time_s], time_s, strict=False):
        for peak_s, number, _ in spikes[(before_s < known_s) & (known_s <= now_s)].tolist():
            intent.add_spike(state, numbers.index(number), round(peak_s * 1e9))
        intent.update(state, round(now_s * 1e9))
        levels.append(state.level[0])
    score = training.scores[0]
    return score.rest + (score.full - score.rest) * np.array(levels)


def envelope_forces(recording, target, half_s, time_s):
    """By name: the same smoothing, regression and cross-validation, on the signal's amplitude."""
    rate_hz, samples = recording.rate_hz, recording.read()[:, 0]
    fitted_s, values = sample_target(target, (0, half_s))
    rows = np.round(np.concatenate([fitted_s, time_s]) * rate_hz).astype(int)
    for corner_hz in HIGH_PASS_HZ:
        sections = signal.butter(4, corner_hz, "highpass", fs=rate_hz, output="sos")
        rectified = abs(signal.sosfilt(sections, samples - samples[0]))
        for name, power in (("mean absolute value", 1), ("RMS", 2)):
            for constant in (False, True):
                features = {
                    each: envelope(rectified, power, each * rate_hz, rows, constant)
                    for each in SMOOTHINGS_S
                }
                found = fit({each: x[: len(values)] for each, x in features.items()}, values)
                force = np.tensordot(features[found.smoothing_s][len(values) :], found.weights[0])
                variant = f"{name} above {corner_hz} Hz" + ", with a constant" * constant
                yield f"Envelope: {variant}", force.clip(0, 1)


def envelope(rectified, power, smoothing_samples, rows, constant):
    columns = [np.ones(len(rows))] if constant else []
    for multiple in SMOOTHING_MULTIPLES:
        decay = np.exp(-1 / (smoothing_samples * multiple))
        smoothed = signal.lfilter([1 - decay], [1, -decay], rectified**power) ** (1 / power)
        columns.append(smoothed[rows] / rectified.mean())
    return np.transpose(columns)[:, None, :]


def errors_of(case):
    recording, target = case.recording, case.force
    half_s = recording.duration_s / 2
    model = calibrate(recording.between(0, half_s), case.templates)
    time_s, values = sample_target(target, (half_s, recording.duration_s))
    forces = dict(envelope_forces(recording, target, half_s, time_s))
    for name, spikes in (
        ("Decoded spikes", decompose(recording, model).spikes),
        ("True spikes", case.spikes),
    ):
        forces[name] = spike_force(spikes, model, target, half_s, time_s)
    return {name: np.sqrt(np.mean((force - values[:, 0]) ** 2)) for name, force in forces.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    runs = [errors_of(case) for case in cases("lifelike-8", range(parser.parse_args().seeds))]
    errors = {name: np.array([run[name] for run in runs]) for name in runs[0]}
    envelopes = [name for name in errors if name.startswith("Envelope")]
    best = min(envelopes, key=lambda name: errors[name].mean())
    print("| Controller | RMS error, % of full force | Over the envelope's | Worst seed |")
    print("|---|---|---|---|")
    for name in (best, "Decoded spikes", "True spikes"):
        mean, worst = errors[name].mean(), (errors[name] / errors[best]).max()
        print(f"| {name} | {100 * mean:.1f} | {mean / errors[best].mean():.2f} | {worst:.2f} |")


if __name__ == "__main__":
    main()

"""Swarm-contrastive decomposition on the CPU. It runs in its own environment, without myoedge.

python swarm_process.py SIGNAL.npy RATE_HZ MINUTES prints each unit's spike times as a line of JSON,
and ends when the time is up, if it has not by itself.
"""

import json
import signal
import sys

import numpy as np
import torch
from scd.models.scd import SwarmContrastiveDecomposition
from scd.train import load_config
from scipy.signal import resample_poly


def main(path, rate_hz, minutes):
    config = load_config("intramuscular")  # which is for 10 240 Hz
    config.output_final_source_plot, config.verbose_mode, config.device = False, False, "cpu"
    samples = resample_poly(np.load(path), config.sampling_frequency, round(float(rate_hz)))

    def found(timestamps, **_):
        print(json.dumps((timestamps.numpy() / config.sampling_frequency).tolist()), flush=True)

    torch.set_num_threads(1)
    signal.signal(signal.SIGALRM, lambda *_: sys.exit())
    signal.alarm(round(60 * float(minutes)))
    SwarmContrastiveDecomposition().run(torch.tensor(samples, dtype=torch.float32), config, found)


if __name__ == "__main__":
    main(*sys.argv[1:])

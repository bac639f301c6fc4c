"""The weights in the kernel, against their fit."""

from harness.results import read_results
from parts import verification_weights as weights

from myoedge.host import Decomposer, calibrate, simulate
from myoedge.kernels.decompose import Tuning, verify

IN_USE = [getattr(verify, name) for name in weights.NAMES]


def test_the_kernel_has_the_weights_that_were_fitted():
    (fitted,) = read_results()["verification-weights"].samples["fitted"].values()
    assert [round(fitted[name], 2) for name in weights.NAMES] == IN_USE


def test_they_are_fitted_to_what_the_kernel_saw():
    made = simulate(10, units=8, firing="steady")
    model = weights.without_unit(calibrate(made.recording, made.templates), 0)
    signal = made.recording.read()
    spikes, evidence = weights.proposals(model, signal)
    passed = evidence @ IN_USE >= Tuning().least_odds
    right = weights.are_right(spikes, made.spikes)
    fitted = evidence @ weights.fit_logistic(evidence, right) >= 0
    assert len(spikes) > passed.sum() == len(Decomposer(model).feed(signal))
    assert sum(fitted == right) > right.sum() > 0.5 * len(spikes)

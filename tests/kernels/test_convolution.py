import numpy as np
import pytest

from myoedge.kernels.convolution import convolve


@pytest.mark.parametrize("samples", [1, 31, 32, 33, 1000])
@pytest.mark.parametrize("channels, taps", [(1, 1), (1, 61), (3, 9), (40, 9)])
def test_it_equals_numpy(samples, channels, taps):
    rng = np.random.default_rng(0)
    signal, weights = rng.normal(size=(channels, samples)), rng.normal(size=(channels, taps))
    expected = [np.convolve(*pair)[:samples] for pair in zip(signal, weights, strict=True)]
    assert pytest.approx(np.array(expected), abs=1e-4) == convolve(signal.T, weights).T

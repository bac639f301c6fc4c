from types import SimpleNamespace

import numpy as np
import pytest

from myoedge.edge.safety.electrodes import inspect, new_electrodes

WINDOW = 100  # samples in 20 ms
NOISE = 10.0
SOUND, FLAT, SATURATED = (False, False), (True, False), (False, True)


def watching(channels=1, **parts):
    model = {
        "rate_hz": 5000,
        "channels": channels,
        "shapes": np.ones((2, channels, 5)),
        "whitener": np.ones((channels, 3)),
        "noise_spectra": lambda: np.full((channels, 4), NOISE**2),
    }
    return new_electrodes(SimpleNamespace(**model | parts))


def window(span, at_lowest=1, at_highest=1, offset=8.0):
    """It spans so many deviations of the noise, and begins and ends between its extremes."""
    ramp = np.linspace(0, span, WINDOW - at_lowest - at_highest + 2)
    values = np.concatenate([[0] * (at_lowest - 1), ramp, [span] * (at_highest - 1)])
    return offset + NOISE * np.roll(values, WINDOW // 2)


def verdict(electrodes, *pieces):
    """Each piece is [sample], or [sample, channel]."""
    samples = np.concatenate(pieces).reshape(-1, len(electrodes.channels)).astype(np.float32)
    inspect(electrodes, samples, len(samples))
    return electrodes.window[0].is_flat, electrodes.window[0].is_saturated


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (window(6), SOUND),
        (window(0), FLAT),
        (window(0.099), FLAT),
        (window(0.1), SOUND),
        (window(100, 15, 15), SOUND),
        (window(100, 16, 15), SATURATED),
        (window(100, 1, 30), SATURATED),
        (window(100, 30, 1), SATURATED),
        (window(20, 40, 40), SOUND),  # coarsely quantised rest
        (window(20.1, 40, 40), SATURATED),
    ],
)
def test_a_channel_is_flat_under_a_tenth_of_the_noise_and_saturated_if_large_and_pinned(
    samples, expected
):
    assert verdict(watching(), samples, samples) == expected
    assert verdict(watching(), -samples, -samples) == expected


@pytest.mark.parametrize(("bad", "expected"), [(window(0), FLAT), (window(99, 40, 40), SATURATED)])
def test_it_takes_two_whole_bad_windows_in_a_row_and_one_good_one_ends_it(bad, expected):
    electrodes = watching()
    assert verdict(electrodes, bad[:1]) == SOUND
    assert verdict(electrodes, bad[1:]) == SOUND
    assert verdict(electrodes, window(200), bad, bad[:-1]) == SOUND
    assert verdict(electrodes, bad[-1:]) == expected
    assert verdict(electrodes, bad) == expected
    assert verdict(electrodes, window(200)[:-1]) == expected
    assert verdict(electrodes, window(200)[-1:]) == SOUND


def test_a_signal_that_sticks_at_a_rail_has_had_two_bad_windows():
    assert verdict(watching(), window(99, 40, 40), window(0)) == FLAT


def test_a_plateau_counts_only_while_it_is_an_extreme():
    plateau = np.concatenate([np.zeros(60), np.linspace(-500, 500, 40)])
    assert verdict(watching(), plateau, plateau) == SOUND


def test_a_windows_first_sample_counts():
    click = np.concatenate([[NOISE], np.zeros(WINDOW - 1)])
    assert verdict(watching(), click, click) == SOUND


def test_one_bad_channel_is_enough_and_hides_no_other():
    samples = np.column_stack([window(0), window(99, 40, 40), window(0), window(6)])
    assert verdict(watching(2), samples[:, :2], samples[:, :2]) == (True, True)
    assert verdict(watching(3), samples[:, 1:], samples[:, 1:]) == (True, True)


@pytest.mark.parametrize(("bad", "fault"), [(window(0), FLAT), (window(99, 40, 40), SATURATED)])
def test_a_channel_without_a_unit_or_that_calibration_left_out_is_not_watched(bad, fault):
    shapes, whitener = np.zeros((2, 3, 5)), np.ones((3, 3))
    shapes[1, 1:, 2], whitener[1] = 1, 0
    for spoilt, expected in enumerate([SOUND, SOUND, fault]):
        samples = np.column_stack([bad if each == spoilt else window(6) for each in range(3)])
        assert verdict(watching(3, shapes=shapes, whitener=whitener), samples, samples) == expected


def test_the_noise_is_that_of_the_floor_and_not_of_a_loud_band():
    electrodes = watching(2, noise_spectra=lambda: np.array([[1e12, 3, 3, 3], [9, 9, 9, 9]]))
    assert electrodes.channels["noise"] == pytest.approx([2, 3])


def test_only_the_filled_part_of_a_block_is_read():
    electrodes = watching()
    inspect(electrodes, np.zeros((3 * WINDOW, 1), np.float32), 2 * WINDOW - 1)
    assert not electrodes.window[0].is_flat
    assert verdict(electrodes, [0]) == FLAT

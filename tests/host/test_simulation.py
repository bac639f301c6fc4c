import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoedge.host.calibration import calibrate
from myoedge.host.readers import read_recording, read_spikes, read_target, read_templates
from myoedge.host.simulation import simulate
from myoedge.host.spikes import trains
from myoedge.protocol.errors import InputError

QUIET = {"noise_mv": 0, "background_units": 0, "jitter": 0, "hum_mv": 0, "wander_mv": 0}
DISTURBED = {"seconds": 5, "channels": 2, "drift": 0.3, "artefacts_per_minute": 60}


@pytest.fixture(scope="module")
def pair():
    return simulate(**DISTURBED).recording.read(), simulate(**DISTURBED).recording


@given(st.integers(0, 49999), st.integers(1, 20000))
def test_any_piece_is_that_piece_of_the_whole(pair, start, length):
    whole, again = pair
    assert np.array_equal(again.read(start, start + length), whole[start : start + length])


@pytest.mark.parametrize("rate_hz", [4000, 10000, 30000])
def test_the_signal_is_the_templates_at_the_spike_times(rate_hz):
    recording, spikes, templates, _ = simulate(4, units=3, channels=2, rate_hz=rate_hz, **QUIET)
    signal, half = recording.read(), templates.shape[2] // 2
    left, offsets = signal.copy(), np.arange(-half, half + 1)
    for time_s, unit, _ in spikes:
        centre = round(time_s * rate_hz)
        shift = np.sinc((centre + offsets - time_s * rate_hz)[:, None] - offsets)
        left[centre + offsets] -= shift @ templates[unit - 1].T
    assert left.std() < 0.01 * signal.std()
    assert np.abs(np.abs(templates).max(axis=1).argmax(axis=1) - half).max() <= 1
    assert np.std(spikes["time_s"] * rate_hz % 1) > 0.2


def test_a_grip_recruits_in_order_and_ends_within_ten_seconds():
    _, spikes, _, force = simulate(8.4)
    firsts_s = [train[0] for train in trains(spikes).values()]
    assert len(firsts_s) == 8 and firsts_s[0] < firsts_s[3] < firsts_s[7]
    assert spikes["time_s"].min() > 0.5 and spikes["time_s"].max() < 7.5
    assert (force[0, 1], force[:, 1].max(), force[-1, 1]) == (0, 1, 0)


@pytest.mark.parametrize("firing", ["force", "steady"])
def test_an_hour_has_its_rests_and_its_change_of_noise(firing):
    options = {**QUIET, "noise_mv": 0.01, "noise_change": 3, "rest_every_s": 600}
    recording, spikes, _, _ = simulate(3600, units=2, firing=firing, **options)
    assert not np.any(spikes["time_s"] % 600 > 540.01)
    assert all(np.diff(train).min() >= 0.03 for train in trains(spikes).values())
    assert recording.between(550, 551).read().std() == pytest.approx(0.01, rel=0.05)
    assert recording.between(3550, 3551).read().std() == pytest.approx(0.03, rel=0.05)


def test_drift_grows_from_nothing_and_leaves_the_first_shapes_alone():
    still, drifting = (simulate(60, units=1, firing="steady", drift=d, **QUIET) for d in (0, 0.4))
    assert np.array_equal(still.templates, simulate(1, units=1).templates)
    assert not np.array_equal(still.templates, simulate(1, units=1, seed=1).templates)
    for start_s, expected in ((0, 0), (59, 0.4)):
        one, other = (s.recording.between(start_s, start_s + 1).read() for s in (still, drifting))
        assert (other - one).std() / one.std() == pytest.approx(expected, abs=0.02)


def test_the_files_read_back(cli, tmp_path):
    options = "--seconds", 3, "--channels", 2, "--artefacts", 60, "--seed", 4
    assert (
        len(cli("simulate", "-o", tmp_path / "my trial.1", *options, "--json").json["files"]) == 5
    )
    expected = simulate(3, channels=2, artefacts_per_minute=60, seed=4)
    recording = read_recording(tmp_path / "my trial.1.hea")
    assert np.allclose(recording.read(), expected.recording.read(), atol=2e-4)
    spikes = read_spikes(tmp_path / "my trial.1.truth.csv")
    assert np.allclose(spikes["time_s"], expected.spikes["time_s"], atol=1e-7, rtol=0)
    shapes, _ = read_templates(tmp_path / "my trial.1.templates.npy", recording)
    assert np.array_equal(shapes, expected.templates)
    assert read_target(tmp_path / "my trial.1.force.csv").values.max() == 1


def test_limits(cli, tmp_path):
    assert simulate(0.1, units=32, channels=16, rate_hz=4000).recording.read().shape == (400, 16)
    assert len(simulate(1, units=0).spikes) == 0
    assert "--units" in cli("simulate", "-o", tmp_path / "s", "--units", 33).refusal
    with pytest.raises(InputError, match="rate_hz"):
        simulate(rate_hz=1000)


@pytest.mark.parametrize("event", [{"shift": 0.5}, {"fade": 0.5}, {"stimulation_hz": 40}], ids=str)
def test_an_event_begins_when_it_is_told_to(event):
    plain, changed = (simulate(8, **each).recording.read() for each in ({}, event))
    assert changed[:39_900] == pytest.approx(plain[:39_900], abs=1e-6)
    assert np.std((changed - plain)[40_000:55_000]) > 0.3 * np.std(plain[40_000:55_000])


def test_a_harder_effort_recruits_the_largest_units_only_later():
    spikes = trains(simulate(16, harder=2.5).spikes)
    assert spikes[1][0] < 2 and spikes[8][0] > 8


def test_shapes_swing_and_come_back():
    plain, moving = (simulate(8, **QUIET, swing=each).recording.read() for each in (0, 0.5))
    far, near = (np.std((moving - plain)[start:][:1000]) for start in (29_500, 39_500))
    assert far > 0.2 * plain[29_500:30_500].std() and near < 0.15 * far


@pytest.mark.parametrize("extra", [{"surge_mv": 1}, {"burst_mv": 1}], ids=str)
def test_an_artefact_can_bring_hum_or_noise(extra):
    plain, more = (
        simulate(6, artefacts_per_minute=10, **each).recording.read() for each in ({}, extra)
    )
    disturbed = np.flatnonzero(abs(more - plain) > 0.01)
    assert 0.4 < np.ptp(disturbed) / 10_000 <= 0.8 and abs(more - plain).max() > 0.6


def test_two_fingers_have_a_target_each(cli, tmp_path):
    cli("simulate", "-o", tmp_path / "a", "--seconds", 5, "--fingers", 2)
    spikes = trains(read_spikes(tmp_path / "a.truth.csv"))
    assert read_target(tmp_path / "a.force.csv").names == ("index", "middle")
    assert spikes[1][0] < 1 and spikes[2][0] > 3


def test_whole_muscles_have_a_wire_and_a_finger_each_and_no_gap_below_their_near_units():
    made = simulate(22, wires=2, units=3, crosstalk=0)
    assert np.argwhere(made.templates.any(axis=2))[:, 1].tolist() == [0, 0, 0, 1, 1, 1]
    assert ((made.spikes["unit"] > 3) == (made.spikes["time_s"] > 12)).all()
    near = simulate(22, wires=2, units=3, crosstalk=0.2, jitter=0.04).recording.between(3.5, 5.5)
    slopes = [
        np.diff(each.read(), axis=0).std(axis=0)
        for each in (made.recording.between(3.5, 5.5), near)
    ]
    assert slopes[0][0] > 3 * slopes[0][1] and slopes[1][1] > 1.03 * slopes[0][1]
    found = calibrate(made.recording.between(stop_s=12).of_channels([0])).waveforms
    assert 0.1 < np.ptp(found, axis=2).min() < 0.9 * np.ptp(made.templates[0])


@pytest.mark.parametrize("options", [{"wires": 9, "channels": 8}, {"wires": 2, "fingers": 2}])
def test_wires_that_cannot_be_are_refused(options):
    with pytest.raises(InputError, match="wire"):
        simulate(1, **options)

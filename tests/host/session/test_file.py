"""The file itself: cut short, damaged, refused by the disk, and of other versions."""

import errno
import io
from pathlib import Path

import numpy as np
import pytest

from myoedge.host.readers import read_recording, read_spikes
from myoedge.host.session import blocks, read_session, writer
from myoedge.protocol.errors import InputError
from myoedge.protocol.link.messages import Signal
from support.waiting import wait_until

SAMPLE = Path(__file__).parents[2] / "samples" / "v1.session"
SIZE = 200
RAMP = np.arange(8 * SIZE, dtype="<f4").reshape(-1, 2)


@pytest.fixture(scope="module")
def head():
    return {"first": 0, "description": read_session(SAMPLE).description | {"channels": 2}}


def signal(index):
    return Signal(index * SIZE, 0, 0, 64, 0.0, RAMP[index * SIZE :][:SIZE].tobytes())


@pytest.fixture(scope="module")
def parts(head):
    """A beginning, and four blocks of samples."""
    rest = [blocks.make_block(blocks.pack_messages([signal(index)])) for index in range(4)]
    return [blocks.HEADER + blocks.make_block({"started": 0, **head}), *rest]


def test_a_file_of_version_1_still_opens(cli, tmp_path):
    recording, session = read_recording(SAMPLE), read_session(SAMPLE)
    assert (recording.rate_hz, recording.channels, recording.amplitude_unit) == (10_000, 1, "mV")
    assert (recording.samples, recording.gaps) == (8180, ((4000, 4500),))
    assert np.abs(recording.read()).sum() == pytest.approx(331.7876, rel=1e-5)
    assert len(read_spikes(SAMPLE)) == 48
    assert [fault.text for fault in session.faults] == ["lost_samples"]
    assert cli("info", SAMPLE, "--json").json["samples"] == recording.samples


def test_a_file_of_version_2_still_opens():
    path = SAMPLE.with_name("v2.session")
    session = read_session(path)
    assert (read_recording(path).samples, len(session.spikes), session.marks) == (6000, 39, [])
    assert ("fit", "good") in [event[1:] for event in session.events]


def test_a_file_of_version_3_still_opens():
    session = read_session(SAMPLE.with_name("v3.session"))
    assert (session.samples.count, len(session.spikes)) == (2020, 12)
    assert [each.text for each in session.faults + session.marks] == ["stale_samples", "1"]


def test_a_file_of_version_4_opens_with_the_reason_for_its_timing_fault():
    path = SAMPLE.with_name("v4.session")
    session, recording = read_session(path), read_recording(path)
    assert (recording.samples, recording.gaps, len(session.statuses)) == (2600, (), 13)
    assert np.abs(recording.read()).sum() == pytest.approx(87.26024, rel=1e-5)
    assert np.bincount(session.spikes["unit"]).tolist() == [0, 6, 4, 3, 3]
    assert [each.text for each in session.faults + session.marks] == ["silent_hand", "1"]
    began, ended = [event for event in session.events if event.kind == "timing"]
    assert began.time_s == session.faults[0].time_s == pytest.approx(0.232)
    assert "no position for at least 82 ms (limit 80 ms)" in began.text
    assert "no position for 108 ms" in ended.text


def test_every_beginning_of_a_file_opens_or_is_refused_in_words(parts, tmp_path):
    whole, ends, path = (
        b"".join(parts),
        np.cumsum([len(part) for part in parts]),
        tmp_path / "s.session",
    )
    for length in [*range(0, len(whole), 97), *ends, *(ends - 1), *(ends + 5)]:
        path.write_bytes(whole[:length])
        if (count := (ends[1:] <= length).sum()) == 0:
            with pytest.raises(InputError, match=r"empty|not a session|very beginning|no samples"):
                read_recording(path)
        else:
            assert np.array_equal(read_recording(path).read(), RAMP[: count * SIZE])


@pytest.mark.parametrize("place", [0, 5, 9, 13, 500])
def test_a_damaged_block_becomes_a_gap(parts, tmp_path, caplog, place):
    spoilt = bytearray(parts[2])
    spoilt[place] ^= 0x40
    (tmp_path / "s").write_bytes(b"".join([*parts[:2], spoilt, *parts[3:], bytes(300_000)]))
    recording = read_recording(tmp_path / "s")
    assert recording.gaps == ((SIZE, 2 * SIZE),)
    expected = RAMP.copy()
    expected[SIZE : 2 * SIZE] = RAMP[SIZE - 1]
    for size in (37, SIZE, len(RAMP)):
        pieces = [recording.read(start, start + size) for start in range(0, len(RAMP), size)]
        assert np.array_equal(np.concatenate(pieces), expected)
    assert "damaged in 1 place" in caplog.text


def test_a_later_version_is_refused_and_a_later_kind_of_message_ignored(parts, tmp_path):
    path = tmp_path / "s"
    path.write_bytes(b"".join([*parts, blocks.make_block([b"\x93\x7f\x00\xc4\x00"])]))
    assert read_recording(path).samples == len(RAMP)
    path.write_bytes(b"".join(parts).replace(blocks.HEADER, blocks.MAGIC + b"\x05\x00"))
    with pytest.raises(InputError, match="version 5; upgrade"):
        read_recording(path)


def test_writing_goes_on_when_a_full_disk_has_room_again(head, tmp_path, monkeypatch):
    class Disk(io.FileIO):
        room, refusals = 1 << 20, 0

        def write(self, data):
            if not Disk.room:
                Disk.refusals += 1
                raise OSError(errno.ENOSPC, "No space left on device")
            count = super().write(data[: Disk.room])
            Disk.room -= count
            return count

    monkeypatch.setattr(writer, "FileIO", Disk)
    path = tmp_path / "s"
    session = writer.SessionWriter(path, head)
    session.add(signal(0))
    wait_until(lambda: path.exists() and path.stat().st_size > 8 * SIZE)
    Disk.room = 100
    session.add(signal(1))
    wait_until(lambda: session.error)
    assert read_recording(path).samples == SIZE
    session.add(signal(2))
    before = Disk.refusals
    wait_until(lambda: Disk.refusals >= before + 3)  # one under way, and samples go a block late
    Disk.room = 1 << 20
    session.add(signal(3))
    session.end()
    session.wait()
    assert (session.error, session.loss) == ("", "No space left on device")
    assert read_recording(path).gaps == ((2 * SIZE, 3 * SIZE),)


def test_a_file_that_appears_after_the_check_is_not_replaced(head, tmp_path):
    (tmp_path / "s").write_text("precious")
    session = writer.SessionWriter(tmp_path / "s", head)
    session.end()
    session.wait()
    assert "exists" in session.loss
    assert (tmp_path / "s").read_text() == "precious"

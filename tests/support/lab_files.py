"""Writers of small files in the formats that no library writes."""

import io
import json
import struct
import tarfile
from datetime import datetime, timezone

import numpy as np


def counts(samples=600, channels=2):
    return np.random.default_rng(0).integers(-3000, 3000, (samples, channels)).astype("<i2")


def write_wfdb(folder, header, data, data_name="r.dat"):
    (folder / data_name).write_bytes(data)
    (folder / "r.hea").write_bytes(header.encode())
    return folder / "r.hea"


def write_otb(path, stored, device="EMG-USB", bits=12, gain=500, mode="w"):
    """All channels are EMG but the last, which is an auxiliary input."""
    total = stored.shape[1]
    entries = "".join(f'<Channel ID="wire" Gain="1" Index="{i}"/>' for i in range(total - 1))
    description = (
        f'<Device Name="{device}" DeviceTotalChannels="{total}" SampleFrequency="10240" '
        f'ad_bits="{bits}"><Channels><Adapter Gain="{gain}" ChannelStartIndex="0">{entries}'
        f'</Adapter><Adapter ID="Direct connection" Gain="1" ChannelStartIndex="{total - 1}">'
        '<Channel ID="AUX" Index="0"/></Adapter></Channels></Device>'
    )
    members = {
        "patient.xml": b"<patient><name>CONFIDENTIAL</name></patient>",
        "trial.xml": description.encode(),
        "trial.sig": stored.tobytes(),
    }
    with tarfile.open(path, mode) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path


def write_intan(path, stored, rate_hz=10000, lost=0):
    """An .rhd of version 1.3, or an .rhs. One count is 0.195 µV.

    `lost` samples go missing before the last block.
    """

    def text(string):
        return struct.pack("<I", 2 * len(string)) + string.encode("utf-16-le")

    channels, is_rhs = stored.shape[1], path.suffix == ".rhs"
    size = 128 if is_rhs else 60
    layout = [("time", "<i4", size), ("data", "<u2", (channels, size))]
    if is_rhs:
        header = struct.pack("<Ihhfh8fh2f2h3f", 0xD69127AC, 1, 0, rate_hz, *[0] * 14, 1e-6, 0, 0)
        header += 3 * text("") + struct.pack("<2h", 1, 0) + text("n/a") + struct.pack("<h", 1)
        layout += [("dc", "<u2", (channels, size)), ("stimulus", "<u2", (channels, size))]
    else:
        header = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 3, rate_hz, 0, *[0] * 9)
        header += 3 * text("") + struct.pack("<3h", 0, 0, 1)
    header += text("Port A") + text("A") + struct.pack("<3h", 1, channels, channels)
    for i in range(channels):
        settings = struct.pack(f"<{10 + is_rhs}h2f", i, i, 0, 1, i, *[0] * (7 + is_rhs))
        header += 2 * text(f"A-{i:03}") + settings
    blocks = np.zeros(len(stored) // size, layout)
    blocks["time"] = np.arange(len(stored)).reshape(-1, size)
    blocks["time"][-1] += lost
    blocks["data"] = (stored.view("<u2") ^ 0x8000).reshape(-1, size, channels).transpose(0, 2, 1)
    with path.open("wb") as file:
        file.write(header)
        blocks.tofile(file)
    return path


def write_spike2(path, stored, block=200, starts=None):
    """Version 6 at 10 kHz, 1 µV a count. `starts` has each [channel, block]'s first sample."""
    channels, blocks = stored.shape[1], len(stored) // block
    first, size = 512 + 140 * channels, 20 + 2 * block
    starts = [range(0, len(stored), block)] * channels if starts is None else starts
    with path.open("wb") as file:
        header = struct.pack(
            "<h10s8s3hi5hid", 6, b"", b"", 1, 1, 1, first, channels, *[0] * 5, 1e-6
        )
        file.write(header.ljust(512, b"\0"))
        for channel in range(channels):
            links = (0, -1, first + channel * size, 0, blocks, *[0] * 5, b"", 0, 100, channel)
            naming = (b"\4EMG%d" % channel, 10000, 1, 0, 6.5536, 0, b"\2mV", 1)
            file.write(struct.pack("<h3i6h72s2ih10sfBbff6sh", *links, *naming))
        for index in range(blocks):
            for channel in range(channels):
                following = first + ((index + 1) * channels + channel) * size
                start = 100 * starts[channel][index] + 7 * channel  # they are converted in turn
                end = start + 100 * (block - 1)
                file.write(struct.pack("<4i2h", -1, following, start, end, channel, block))
                file.write(stored[index * block :][:block, channel].tobytes())
    return path


def write_open_ephys(folder, stored, stamps=None):
    """One recording at 10 kHz, 0.195 µV a count, with an ADC input after the channels."""
    names = [*(f"CH{number + 1}" for number in range(stored.shape[1])), "ADC1"]
    channels = [{"channel_name": name, "bit_volts": 0.195, "units": ""} for name in names]
    stream = {"folder_name": "Board-100.Data/", "sample_rate": 10000, "channels": channels}
    data = folder / "continuous" / stream["folder_name"]
    data.mkdir(parents=True)
    np.column_stack([stored, stored[:, 0]]).tofile(data / "continuous.dat")
    np.save(data / "sample_numbers.npy", 700 + np.arange(len(stored)) if stamps is None else stamps)
    (folder / "structure.oebin").write_text(json.dumps({"continuous": [stream], "events": []}))
    return folder


def write_nwb(path, electrical, *others):
    """The arguments of an ElectricalSeries, and of any other TimeSeries."""
    import pynwb

    file = pynwb.NWBFile("a test", "1", datetime(2024, 5, 6, tzinfo=timezone.utc))
    group = file.create_electrode_group("wires", "", "arm", file.create_device("amplifier"))
    rows = list(range(electrical["data"].shape[1]))
    for _ in rows:
        file.add_electrode(group=group, location="arm")
    electrodes = file.create_electrode_table_region(rows, "all")
    file.add_acquisition(pynwb.ecephys.ElectricalSeries(electrodes=electrodes, **electrical))
    for other in others:
        file.add_acquisition(pynwb.TimeSeries(**other))
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


def write_xdf(path, *streams):
    """Each stream is its name, type, nominal rate, unit, stamps and int16 samples."""

    def chunk(tag, number, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    with path.open("wb") as file:
        file.write(b"XDF:")
        for number, (name, kind, rate_hz, unit, stamps, stored) in enumerate(streams, 1):
            width = stored.shape[1]
            channels = f"<channel><unit>{unit}</unit></channel>" * width
            header = (
                f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}"
                f"</nominal_srate><channel_count>{width}</channel_count><channel_format>int16"
                f"</channel_format><desc><channels>{channels}</channels></desc></info>"
            )
            file.write(chunk(2, number, header.encode()))
            samples = np.zeros(len(stored), [("n", "u1"), ("t", "<f8"), ("x", "<i2", (width,))])
            samples["n"], samples["t"], samples["x"] = 8, stamps, stored
            for piece in np.array_split(samples, 7):
                file.write(chunk(3, number, struct.pack("<BI", 4, len(piece)) + piece.tobytes()))
            file.write(chunk(6, number, b"<info/>"))
    return path

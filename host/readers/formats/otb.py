"""OT Bioelettronica's .otb+: a tar of NAME.sig and NAME.xml.

Nothing is extracted, and no other member is opened: archives also hold the patient's details.
"""

import logging
import tarfile
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_channel_count, check_holds
from ..contents import Channel, Contents, Hints
from ..raw import RawMatrix, unpacked

logger = logging.getLogger(__name__)

MAX_XML_BYTES = 1 << 24
CONVERTER_RANGES_MV = {
    **dict.fromkeys(("EMG-USB", "DUE+", "QUATTRO+"), 3300),
    **dict.fromkeys(("SESSANTAQUATTRO", "SESSANTAQUATTRO+", "MUOVI", "MUOVI+"), 4800),
    **dict.fromkeys(("QUATTROCENTO", "QUATTRO", "DUE"), 5000),
}
AUXILIARY_WORDS = ("aux", "control", "quaternion", "ramp", "buffer")


def open_contents(path: Path, hints: Hints) -> Contents:
    with tarfile.open(path) as archive:
        signal, description = _members(path, archive)
        device = ElementTree.fromstring(_open(archive, description).read(MAX_XML_BYTES))
        count = int(device.attrib["DeviceTotalChannels"])
        check_channel_count(path, count)
        dtype = np.dtype("<i2" if int(device.attrib["ad_bits"]) <= 16 else "<i4")
        if _is_plain_tar(path):
            check_holds(path, signal.offset_data + signal.size)
            matrix = RawMatrix.at(path, dtype, count, signal.offset_data)
        else:
            matrix = RawMatrix.spilled(
                unpacked(path, _open(archive, signal), signal.size), dtype, count
            )
    return Contents(
        _channels(path, device, count, signal.size // (count * dtype.itemsize)), matrix.fetch
    )


def _members(path: Path, archive: tarfile.TarFile) -> tuple[tarfile.TarInfo, tarfile.TarInfo]:
    files = {member.name.lower(): member for member in archive if member.isfile()}
    stems = [name[:-4] for name in sorted(files) if name.endswith(".sig")]
    stems = [stem for stem in stems if f"{stem}.xml" in files]
    if not stems:
        raise InputError(
            f"{path} holds no .sig signal with its .xml; export it from OTBioLab again"
        )
    if len(stems) > 1:
        logger.warning("%s holds %d recordings: taking the first", path.name, len(stems))
    return files[f"{stems[0]}.sig"], files[f"{stems[0]}.xml"]


def _open(archive: tarfile.TarFile, member: tarfile.TarInfo) -> IO[bytes]:
    file = archive.extractfile(member)
    assert file is not None  # only regular files are chosen
    return file


def _is_plain_tar(path: Path) -> bool:
    try:
        tarfile.open(path, "r:").close()
    except tarfile.ReadError:
        return False
    return True


def _channels(path: Path, device: ElementTree.Element, count: int, samples: int) -> list[Channel]:
    rate_hz = float(device.attrib["SampleFrequency"])
    range_mv = CONVERTER_RANGES_MV.get(device.get("Name", "").partition(";")[0].upper())
    if range_mv is None:
        logger.warning("%s: the range of this device is unknown, so values are counts", path.name)
    channels = [Channel("", samples, rate_hz, auxiliary=True)] * count
    for adapter in device.iter("Adapter"):
        for entry in adapter.iter("Channel"):
            index = int(adapter.get("ChannelStartIndex", 0)) + int(entry.attrib["Index"])
            gain = float(adapter.get("Gain", 1)) * float(entry.get("Gain", 1))
            kinds = f"{adapter.get('ID')} {entry.get('ID')} {entry.get('Prefix')}".lower()
            if not 0 <= index < count or any(word in kinds for word in AUXILIARY_WORDS):
                continue
            if range_mv and gain:
                scale_mv = range_mv / 2 ** int(device.attrib["ad_bits"]) / gain
                channels[index] = Channel("", samples, rate_hz, "mV", scale_mv)
            else:
                channels[index] = Channel("", samples, rate_hz)
    return channels

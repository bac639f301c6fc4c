"""Vicon Nexus: sections of a title, a rate, devices, names and units, each with its rows."""

import logging
import re
from dataclasses import dataclass, field, replace

from .....protocol.errors import InputError
from ...selection import is_emg_name
from ..decoding import open_text
from ..header import Column, hertz
from ..notes import NUMBER
from .export import PADDING, Export, Head, carried_right, cells, padded, separator_of

logger = logging.getLogger(__name__)

HEADER_LINES = 4  # below the title
COUNTERS = 2
_NAMES = re.compile(r'\W*Frame\W+Sub ?Frame"?([\t,;|])', re.I)
_SECTION = re.compile(r"Devices|Joints|Model Outputs|Segments|Trajectories", re.I)


@dataclass
class _Section:
    header: list[str] = field(default_factory=list)
    body: list[str] = field(default_factory=list)  # its beginning
    first: int = 0
    last: int = 0


def recognise(head: Head) -> Export | None:
    titled = any(_SECTION.fullmatch(line.strip(PADDING)) for line in head.lines)
    if not (titled and any(map(_NAMES.match, head.lines))):
        return None
    sections = [section for section in _device_sections(head) if section.body]
    if not sections:
        raise InputError(f"{head.path} holds no Devices; tick them in Nexus's ASCII export")
    section = max(sections, key=lambda s: (is_emg_name("".join(s.header)), s.last - s.first))
    if len(sections) > 1:
        logger.warning(
            "%s holds %d sections of devices: taking the one at line %d",
            head.path.name,
            len(sections),
            section.first,
        )
    separator = separator_of(section.header[2])
    rate, devices, names, units = (cells(line, separator) for line in section.header)
    rate_hz = hertz(rate[0]) if rate and re.fullmatch(NUMBER, rate[0]) else None
    described = zip(
        names, padded(units, len(names)), carried_right(devices, len(names)), strict=True
    )
    columns = [Column(role="other")] * COUNTERS + [
        Column(name, unit, rate_hz, name, "signal", device)
        for name, unit, device in list(described)[COUNTERS:]
    ]
    table = head.table(separator, columns, section.first, section.body)
    return Export(replace(table, lines=section.last + 1 - section.first))


def _device_sections(head: Head) -> list[_Section]:
    sections: list[_Section] = []
    section = None
    with open_text(head.path) as file:
        for number, line in enumerate(file):
            if not (text := line.strip(PADDING)) and not (section and line.strip()):
                continue
            if section and len(section.header) < HEADER_LINES:
                section.header.append(line)
                section.first = number + 1
            elif section and text[:1].isdigit():
                section.last = number
                if len(section.body) < len(head.lines):
                    section.body.append(line)
            elif text.lower() == "devices":
                sections.append(section := _Section())
            elif text.replace(" ", "").isalpha():
                section = None
    return sections

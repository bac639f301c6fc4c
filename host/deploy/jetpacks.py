"""The JetPack releases that myoedge runs on."""

from typing import NamedTuple


class JetPack(NamedTuple):
    linux: tuple[int, ...]  # its releases of Jetson Linux
    python: str
    glibc: int  # the minor version
    cuda: int


JETPACKS = {6: JetPack((36,), "3.10", 35, 12), 7: JetPack((38, 39), "3.12", 39, 13)}

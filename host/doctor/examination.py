"""Which checks apply, and their order."""

from collections.abc import Iterator
from pathlib import Path

from ...edge.config.settings import Settings
from ...protocol.sites import AnyModel
from . import board, ports
from .adapters import check_adapters
from .backends import check_backends
from .finding import Finding, failure, ok
from .lsl import check_lsl
from .rights import check_rights


def examine(
    settings: Settings, model: AnyModel | None, root: Path = Path("/")
) -> Iterator[Finding]:
    """The quick ones first. `root` is where /etc, /sys and /proc are."""
    yield from board.check_board(root)
    yield from board.check_python()
    yield from _check_ports(settings, root)
    yield from check_adapters(root)
    yield check_lsl(settings)
    yield from check_rights(settings.realtime)
    yield from board.check_temperature(root)
    yield from check_backends(settings, model, board.jetpack_of(root))
    if settings.model and not model:
        cure = "give it to 'myoedge deploy' or install.sh with --model"
        yield failure("model", f"{settings.model} is not there", cure)


def _check_ports(settings: Settings, root: Path) -> Iterator[Finding]:
    """Those of the settings, or else all that are there."""
    roles = {"link": settings.link.port, "hand": settings.hand.port}
    named = [(role, port) for role, port in roles.items() if port]
    examined = named or [("port", port) for port in ports.present_ports(root)]
    for role, port in examined:
        yield from ports.check_port(role, port, root, needed=bool(named))
    if not examined:
        yield ok("ports", "none is named, and no adapter is plugged in")

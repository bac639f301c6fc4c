"""What a user can say about how to read a file or an amplifier."""

from typing import NamedTuple


class ReadOptions(NamedTuple):
    """The arguments of `read_recording`, by their names there."""

    channels: str | None = None
    start_s: float | None = None
    stop_s: float | None = None
    rate_hz: float | None = None
    amplitude_unit: str | None = None
    variable: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    dtype: str | None = None
    channel_count: int | None = None

"""A frame is a zero, then a payload and its CRC-32 in COBS, then a zero."""

import zlib

MAX_PAYLOAD_BYTES = 16384  # a longer block of samples goes in several
CRC_BYTES = 4
LONGEST_RUN = 254  # of non-zero bytes that one COBS code covers
MAX_FRAME_BYTES = MAX_PAYLOAD_BYTES + CRC_BYTES + MAX_PAYLOAD_BYTES // LONGEST_RUN + 3


def encode_frame(payload: bytes) -> bytes:
    frame = bytearray(1)  # the leading zero ends whatever noise came before
    for run in (payload + _crc(payload)).split(b"\0"):
        for start in range(0, len(run) + 1, LONGEST_RUN):
            piece = run[start : start + LONGEST_RUN]
            frame.append(len(piece) + 1)
            frame += piece
    return bytes(frame) + b"\0"


class FrameReader:
    """Finds the intact payloads in a stream of bytes, in bounded memory."""

    def __init__(self) -> None:
        self.damaged = 0
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, rest = (self._unfinished + data).split(b"\0")
        self._unfinished = rest[: MAX_FRAME_BYTES + 1]  # enough to know that it is too long
        payloads = [_decode(frame) for frame in frames if frame]
        self.damaged += payloads.count(None)
        return [payload for payload in payloads if payload is not None]


def _decode(frame: bytes) -> bytes | None:
    if len(frame) > MAX_FRAME_BYTES:
        return None
    body, at = bytearray(), 0
    while at < len(frame):
        code = frame[at]
        body += frame[at + 1 : at + code]
        at += code
        if code <= LONGEST_RUN and at < len(frame):
            body.append(0)
    payload = bytes(body[:-CRC_BYTES])
    return payload if payload and at == len(frame) and body[-CRC_BYTES:] == _crc(payload) else None


def _crc(payload: bytes) -> bytes:
    return zlib.crc32(payload).to_bytes(CRC_BYTES, "little")

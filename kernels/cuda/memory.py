"""Moves a new CPU decomposer's arrays to the device, or says why they do not fit."""

import math

import numpy as np

from ..decompose import DecomposerState
from ..decompose.intervals import IDLE_AFTER_S
from ..decompose.state import COMMITTED, FRAME, SHIFT_TAPS, SPIKE
from ..decompose.tables import SHORTEST_DOUBLET_S
from . import abi
from .abi import ELECTRODE, RING_SAMPLES, RING_SPIKES, WARP, power_of_two
from .device import CudaError, Device
from .port import PROGRESS, UNENDED, Port

ALIGNMENT = 128  # bytes: a line of the GPU's cache
_CHANGING = (  # an update replaces all from the summary on, up to the overlaps that are in use
    *("status", "cursor", "units", "summary", "hypotheses", "limits", "whitener", "basis"),
    "shifters",
    *("lookahead", "lookahead_reversed", "lookahead_dual", "shapes", "sways", "tabled_shapes"),
    *("envelopes", "waves", "matched", "responses", "screens", "overlaps"),
)

Arrays = dict[str, np.ndarray]


def image_of(state: DecomposerState) -> np.ndarray:
    """All that may change, as the device has it."""
    return _pack(_changing(state))[0].view(np.int32)


def place(
    device: Device, state: DecomposerState, electrode: np.ndarray, takes_updates: bool
) -> Port:
    """Allocate all that one electrode needs, and fill in its record of ELECTRODE."""
    sizes, pristine = _sizes(state), image_of(state)
    others = {
        name: getattr(state, name)
        for name in ("plan", "sections", "section_memory", "low_pass", "mixer")
    }
    arrays = _changing(state) | others | _scratch(sizes) | {"pristine": pristine}
    content, offsets = _pack(arrays)
    _check_fit(device, sizes, len(content))

    base, port = device.upload(content), _new_port(device, state, len(pristine) * takes_updates)
    mapped = {name: array for name, array in port._asdict().items() if name != "progress"}
    for name, array in (arrays | mapped).items():
        if array.dtype != abi.pointed_to(ELECTRODE[name]):
            raise TypeError(f"the kernels do not expect {name} as {array.dtype}")
        electrode[name] = array.ctypes.data if name in mapped else base + offsets[name]
    for name, size in sizes.items():
        electrode[name] = size
    electrode["changing"], electrode["changing_words"] = base, len(pristine)
    electrode["rate_hz"] = state.plan[0]["rate_hz"]
    return port


def mapped_copy(device: Device, array: np.ndarray) -> np.ndarray:
    copy = device.mapped(max(array.nbytes, 1))[: array.nbytes].view(array.dtype)
    copy[:] = array.ravel()
    return copy.reshape(array.shape)


def _changing(state: DecomposerState) -> Arrays:
    padding = (0, abi.screen_size(state.lookahead.shape[1]) - len(state.screens))
    screens = np.pad(state.screens.T[: len(state.hypotheses)], ((0, 0), padding))
    state = state._replace(lookahead=state.lookahead.T, screens=screens)
    return {name: getattr(state, name) for name in _CHANGING}


def _sizes(state: DecomposerState) -> dict[str, int]:
    plan, (span, rank), paths = state.plan[0], state.lookahead.shape, state.scores.shape[1]
    channels, length, commit_age = (
        int(plan[name]) for name in ("channels", "length", "commit_age")
    )
    inputs, taps = state.frame.shape[1], max(len(state.low_pass), len(state.whitener))
    history = 2 * length + commit_age + FRAME + SHIFT_TAPS
    return {
        "inputs": inputs,
        "stride": int(plan["stride"]),
        "channels": channels,
        "length": length,
        "span": span,
        "rank": rank,
        "commit_age": commit_age,
        "doublet_age": math.ceil(SHORTEST_DOUBLET_S * plan["rate_hz"]),
        "idle_samples": math.floor(IDLE_AFTER_S * plan["rate_hz"]),
        "unit_count": len(state.units),
        "hypothesis_count": len(state.hypotheses),
        "screen_size": abi.screen_size(rank),
        "section_count": len(state.sections),
        "low_pass_taps": len(state.low_pass),
        "whitener_taps": len(state.whitener),
        "max_paths": paths,
        "shortlist_room": abi.shortlist_room(paths),
        "input_mask": power_of_two((taps + RING_SAMPLES) * inputs) - 1,
        "ring_mask": power_of_two((history + RING_SAMPLES) * channels) - 1,
        "correction_mask": power_of_two(length) - 1,
        "recent_mask": power_of_two(len(state.recent)) - 1,
    }


def _scratch(sizes: dict[str, int]) -> Arrays:
    ring, paths = np.zeros(sizes["ring_mask"] + 1, np.float32), sizes["max_paths"]
    return {
        "fetched": np.zeros((RING_SAMPLES, sizes["inputs"]), np.float32),
        **dict.fromkeys(("cleaned", "mixed"), np.zeros(sizes["input_mask"] + 1, np.float32)),
        "filtered": ring,
        "residual": ring,
        "correlations": np.zeros((RING_SAMPLES, sizes["rank"]), np.float32),
        "corrections": np.zeros((sizes["correction_mask"] + 1, sizes["rank"]), np.float32),
        "recent": np.zeros(sizes["recent_mask"] + 1, COMMITTED),
        "candidates": np.zeros(paths * (sizes["hypothesis_count"] + 1), np.uint64),
        "scores": np.zeros(paths, np.float32),
        "beam": np.zeros(paths, abi.SCENARIO),
    }


def _pack(arrays: Arrays) -> tuple[np.ndarray, dict[str, int]]:
    """One run of bytes, and where each array begins in it."""
    content, offsets = bytearray(), {}
    for name, array in arrays.items():
        offsets[name] = len(content)
        content += array.tobytes() + bytes(-array.nbytes % ALIGNMENT)
    return np.frombuffer(content, np.uint8), offsets


def _check_fit(device: Device, sizes: dict[str, int], device_bytes: int) -> None:
    paths = sizes["max_paths"]
    needs = (
        ("units", sizes["unit_count"], abi.MAX_UNITS, "remove some units"),
        ("unit phases", sizes["hypothesis_count"], abi.MAX_HYPOTHESES, "remove some units"),
        ("look-ahead filters", sizes["rank"], abi.MAX_RANK, "remove some units"),
        ("filter sections", sizes["section_count"], WARP, "calibrate again"),
        (
            f"bytes of shared memory for {paths} paths",
            abi.shared_bytes(paths, sizes["hypothesis_count"], sizes["rank"]),
            device.shared_room,
            "lower --paths",
        ),
        ("bytes of free memory", device_bytes, device.free_bytes(), "close other programs"),
    )
    for what, needed, available, cure in needs:
        if needed > available:
            raise CudaError(
                f"the model needs {needed} {what}, and {device.name} has room for {available}; "
                f"{cure}, or use --backend cpu"
            )
    if sizes["commit_age"] < 2:
        raise CudaError("the kernels cannot commit a spike with its first sample; raise commit_s")


def _new_port(device: Device, state: DecomposerState, update_words: int) -> Port:
    plan, order = state.plan[0], np.zeros(1, abi.ORDER)
    order["broken"], order["beam_limit"] = True, state.status["beam_limit"]
    arrays = (
        order,
        np.zeros((RING_SAMPLES, state.frame.shape[1]), np.float32),
        np.zeros(RING_SPIKES, SPIKE),
        np.zeros(1, np.int64),
        state.status,
        state.units,
        state.shapes,
        np.zeros((2, update_words), np.int32),
    )
    progress = np.array([(0, UNENDED, plan["flush_samples"], len(state.frame))], PROGRESS)
    return Port(progress, *(mapped_copy(device, array) for array in arrays))

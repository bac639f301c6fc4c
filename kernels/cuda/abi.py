"""The records that Python and the kernels share. `header` turns them into C++."""

from typing import Any

import numpy as np

from ..decompose.lookahead import MOST_RANK
from ..decompose.state import (
    AGE_BITS,
    COMMITTED,
    CURSOR,
    HYPOTHESIS,
    MAX_PENDING,
    PLAN,
    SPIKE,
    STATUS,
    SUMMARY,
    UNIT,
)
from ..records import record_type

WARP = 32
THREADS = 256  # in every block of every kernel
MAX_ELECTRODES = 8  # their records must fit the 4 KiB of a kernel's parameters
MAX_UNITS = WARP  # a lane each; so too for biquads
MAX_RANK = MOST_RANK
MAX_HYPOTHESES = 1 << (16 - AGE_BITS)  # a pending spike has 16 bits
RING_SAMPLES = 2048  # the most that one replay takes
RING_SPIKES = 2 * RING_SAMPLES  # a sample commits one spike at most, and some were waiting


def _pointer(to: Any, *, const: bool = False) -> np.dtype:
    return np.dtype("u8", metadata={"to": np.dtype(to), "const": const})


def pointed_to(pointer: Any) -> np.dtype:
    return pointer.metadata["to"]


_FLOATS, _FIXED_FLOATS = _pointer("f4"), _pointer("f4", const=True)

SCENARIO = record_type(count="u2", spikes=("u2", MAX_PENDING))  # oldest first

ORDER = record_type(  # what the host asks of the next replay
    written="i8",  # running counts of the samples in the ring, and of those already decomposed
    taken="i8",
    first="i8",  # the number, in the signal, of the next sample to be taken
    beam_limit="i4",
    update="i4",  # 1 or 2: take that one of the `updates`, after any reset
    broken="?",  # that sample does not follow the last
    reset="?",  # go back to the model
)

ELECTRODE = record_type(
    # Sizes, in 32 bits because a GPU has no wider integers
    inputs="i4",
    stride="i4",
    channels="i4",
    length="i4",
    span="i4",  # length * channels
    rank="i4",
    commit_age="i4",
    doublet_age="i4",
    idle_samples="i4",
    unit_count="i4",  # these two are the room; the summary says how much is in use
    hypothesis_count="i4",
    screen_size="i4",
    section_count="i4",
    low_pass_taps="i4",
    whitener_taps="i4",
    max_paths="i4",
    shortlist_room="i4",
    changing_words="i4",
    input_mask="u4",
    ring_mask="u4",
    correction_mask="u4",
    recent_mask="u4",
    rate_hz="f4",
    # Mapped host memory
    order=_pointer(ORDER, const=True),
    samples=_FIXED_FLOATS,
    spikes=_pointer(SPIKE),
    reported=_pointer("i8"),  # running count of the spikes
    shown_status=_pointer(STATUS),
    shown_units=_pointer(UNIT),
    shown_shapes=_FLOATS,
    updates=_pointer("i4", const=True),  # two, each laid out as `changing`
    # Device memory, as in `DecomposerState`
    plan=_pointer(PLAN, const=True),
    sections=_pointer("f8", const=True),
    low_pass=_FIXED_FLOATS,
    mixer=_FIXED_FLOATS,
    limits=_FIXED_FLOATS,  # what is constant from here on changes only with `changing` as a whole
    whitener=_FIXED_FLOATS,
    basis=_FIXED_FLOATS,
    shifters=_FIXED_FLOATS,
    sways=_FIXED_FLOATS,
    lookahead=_FIXED_FLOATS,  # transposed
    lookahead_reversed=_FIXED_FLOATS,
    lookahead_dual=_FIXED_FLOATS,
    summary=_pointer(SUMMARY),
    section_memory=_pointer("f8"),
    status=_pointer(STATUS),
    cursor=_pointer(CURSOR),
    units=_pointer(UNIT),
    hypotheses=_pointer(HYPOTHESIS),
    shapes=_FLOATS,
    tabled_shapes=_FLOATS,
    envelopes=_FLOATS,
    waves=_FLOATS,
    matched=_FLOATS,
    responses=_FLOATS,
    overlaps=_FLOATS,
    screens=_FLOATS,  # transposed, and padded to `screen_size`
    # Device memory of the GPU's own
    changing=_pointer("i4"),  # from `status` to `overlaps`, as one run
    pristine=_pointer("i4", const=True),  # the same, as the model has them
    fetched=_FLOATS,  # [sample of the block, input]; then scratch
    cleaned=_FLOATS,  # rings of flat signal
    mixed=_FLOATS,
    filtered=_FLOATS,
    residual=_FLOATS,
    correlations=_FLOATS,  # [sample of the block, rank]
    corrections=_FLOATS,  # ring of [sample, rank]
    recent=_pointer(COMMITTED),  # ring
    candidates=_pointer("u8"),
    scores=_FLOATS,  # the beam, between blocks
    beam=_pointer(SCENARIO),
)

# Each kernel takes one of these two, so CuPy has no argument to convert or misplace.
ELECTRODES = record_type(each=(ELECTRODE, MAX_ELECTRODES))
RANKING = record_type(scores=_FIXED_FLOATS, best=_pointer("i4"), count="i4", limit="i4", room="i4")


def shortlist_room(paths: int) -> int:
    """Keys that the selection holds at once: two of the network's runs at least."""
    return 2 * max(power_of_two(paths), THREADS)


def screen_size(rank: int) -> int:
    """Floats for each hypothesis. An odd number of float4s keeps eight lanes in different banks."""
    return rank + 4


def shared_bytes(paths: int, hypotheses: int, rank: int) -> int:
    """What work.cuh lays out behind its fixed part."""
    screens = 4 * hypotheses * screen_size(rank)
    return screens + 8 * shortlist_room(paths) + paths * (4 + 2 * SCENARIO.itemsize)


def power_of_two(least: int) -> int:
    return 1 << (int(least) - 1).bit_length()

"""The learner's table of a model's units, and the model that it makes of them again."""

from dataclasses import dataclass, replace

import numpy as np

from ....protocol.model import MAX_UNITS, Model
from ..finding.draft import draft_model
from ..finding.fitting import find_spikes
from ..given.templates import units_of_model
from ..preparing.prepared import PreparedSignal
from ..unit import Unit

DEAD_AFTER = 5  # recalibrations in which other units fired; then its row may go to a new unit
WHITENER_FLOOR = 1e-3  # of its mean power gain; below it, a band cannot be brought back


@dataclass
class Entry:
    unit: Unit
    row: np.ndarray  # one record of UNIT
    is_awake: bool = True
    is_learnt: bool = False  # so its grade is ours to raise
    idle: int = 0  # recalibrations since it last fired
    is_placed: bool = True  # in its window, as `row["peak"]` says


@dataclass
class UnitTable:
    entries: list[Entry]
    background: list[Unit]
    dropped: list[Unit]  # the user dropped them, so they stay in the background

    @classmethod
    def of(cls, model: Model) -> "UnitTable":
        prepared = PreparedSignal.under(model, np.zeros((1, model.channels), np.float32))
        entries = [
            Entry(replace(unit, number=None), row.copy(), bool(shape.any()))
            for unit, row, shape in zip(
                units_of_model(prepared, model), model.units, model.shapes, strict=True
            )
        ]
        background = [
            Unit(_unfiltered(prepared, shape, row["peak"]), number=int(row["number"]) or None)
            for row, shape in zip(model.background, model.background_shapes, strict=True)
        ]
        return cls(entries, background, [unit for unit in background if unit.known])

    @property
    def awake(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.is_awake]

    def tried(self, prepared: PreparedSignal) -> list[Unit]:
        """The awake units and then the background, with their spikes."""
        return find_spikes(
            prepared, [*(entry.unit for entry in self.awake), *self.background][:MAX_UNITS]
        )

    def add(self, entry: Entry) -> bool:
        """If need be in place of a unit that is dormant, or else has been idle for longest."""
        if len(self.entries) < MAX_UNITS - min(len(self.background), MAX_UNITS // 8):
            self.entries.append(entry)
            return True
        row = max(range(len(self.entries)), key=lambda i: _disuse(self.entries[i]))
        if self.entries[row].is_awake and self.entries[row].idle < DEAD_AFTER:
            return False
        self.entries[row] = entry
        return True

    def model(self, prepared: PreparedSignal, base: Model) -> Model:
        """`base` with these units. Those that are placed keep their place in the window."""
        count, background = len(self.entries), self.background[: MAX_UNITS - len(self.entries)]
        units = [entry.unit for entry in self.entries] + background
        awake, peaks = np.ones(len(units), bool), np.full(len(units), np.nan)
        awake[:count] = [entry.is_awake for entry in self.entries]
        peaks[:count] = [each.row["peak"] if each.is_placed else np.nan for each in self.entries]
        draft = draft_model(prepared, units, awake, peaks)
        for entry, peak in zip(self.entries, draft.units["peak"], strict=False):
            entry.row["peak"], entry.is_placed = peak, True
        rows, hidden = np.array([entry.row for entry in self.entries]), draft.units[count:].copy()
        hidden["number"] = [unit.number or 0 for unit in background]
        mapping = base.mapping and base.mapping.reading(np.isin(base.mapping.units, rows["number"]))
        return replace(
            base,
            units=rows,
            waveforms=draft.waveforms[:count],
            shapes=draft.shapes[:count],
            sways=None if draft.sways is None else draft.sways[:count],
            whitener=prepared.whitener,
            background=hidden,
            background_shapes=draft.shapes[count:],
            pooled_rate_hz=base.pooled_range_of(rows),
            mapping=mapping,
            highest_number=max(base.last_number, int(rows["number"].max())),
        )


def _disuse(entry: Entry) -> tuple[bool, int]:
    return not entry.is_awake, entry.idle


def _unfiltered(prepared: PreparedSignal, shape: np.ndarray, peak: float) -> np.ndarray:
    """A waveform that gives this shape, since a model keeps none for its background."""
    size = 2 * prepared.half + 1
    gains = np.fft.rfft(prepared.whitener, 4 * size)
    floor = WHITENER_FLOOR * np.median(abs(gains) ** 2, axis=1, keepdims=True) + 1e-30
    spectrum = np.fft.rfft(shape, 4 * size) * gains.conj() / (abs(gains) ** 2 + floor)
    wave = np.roll(np.fft.irfft(spectrum), size // 2 - round(float(peak)), axis=1)[:, :size]
    return (wave * np.hanning(size) ** 0.5).T.astype(np.float32)

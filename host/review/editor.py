"""What the user can do to the spikes. Each method works an edit out; the document applies it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model import Model
from ...protocol.sites import AnyModel, sites_to_name
from ..processing.averaging import HALF_S, design_cleaning
from ..processing.snippets import cut
from ..recording import Recording
from ..spikes import are_near, make_spikes
from .document import Document
from .journal import Edit
from .matching import best_fits, likenesses
from .resolving import resolve
from .splitting import smaller_half
from .templates import Templates, fit_waveforms
from .traces import Traces
from .trains import NO_SPIKES, in_order, marked

SNAP_S = 0.003
SAME_DISCHARGE_S = 0.001  # no unit fires twice within this
LOCAL_FIT_S = 10.0  # on each side
STALE_SHARE = 0.2  # of a unit's spikes: if so many come or go, its MUAP is fitted again
FEWEST_TO_SPLIT = 4


class Editor:
    """A spike is passed as an array of one."""

    def __init__(self, recording: Recording, document: Document, model: AnyModel | None) -> None:
        self.document, self.trains = document, document.trains
        self._given: dict[int, np.ndarray] = {}
        if model:
            model.check_signal(recording.name, recording.rate_hz, recording.channels)
            recording, half = recording.in_unit(model.amplitude_unit), HALF_S * recording.rate_hz
            for unit, waveform in zip(model.units["number"].tolist(), model.waveforms, strict=True):
                middle = np.array([waveform.shape[1] // 2])
                self._given[unit] = cut(waveform.T.astype(np.float32), middle, round(half))[0]
        document.sites = sites_to_name(model) | document.sites
        self._silent = self._given.keys() - self.trains.counts.keys()
        sections = model.sections if isinstance(model, Model) else design_cleaning(recording)
        self.traces = Traces(recording, sections, self.trains)

    @property
    def units(self) -> list[int]:
        """Those with spikes, and those of the model that came with none."""
        return sorted({*self.trains.counts, *self._silent})

    @property
    def needs_fit(self) -> bool:
        then, now = self.traces.templates.counts, self.trains.counts
        changes = ((then.get(unit, 0), now.get(unit, 0)) for unit in {*then, *now})
        return any(abs(new - old) > STALE_SHARE * old for old, new in changes)

    def fitted(self, around_s: float | None = None) -> Templates:
        """MUAPs from all over the recording, or from one part. This takes a moment."""
        traces, counts, units = self.traces, self.trains.counts, self.units
        recording, known = traces.recording, self._given
        if around_s is not None:
            recording = recording.between(around_s - LOCAL_FIT_S, around_s + LOCAL_FIT_S)
            known = {**known, **traces.templates.waveforms}
        spikes = self.trains.between(recording.start_s, recording.start_s + recording.duration_s)
        known = {unit: known[unit] for unit in units if unit in known}
        waveforms, whitener = fit_waveforms(recording, traces.sections, spikes, known)
        return Templates(traces.rate_hz, waveforms, whitener, counts)

    def lend_muaps(self, edit: Edit) -> None:
        """Until the next fit, a new unit has the MUAP of the one that its spikes come from."""
        templates, known = self.traces.templates, self.traces.templates.waveforms
        new = set(np.unique(edit.added["unit"]).tolist()) - known.keys()
        if new and len(edit.removed) and (donor := int(edit.removed["unit"][0])) in known:
            lent = dict.fromkeys(new, known[donor])
            self.traces.templates = replace(templates, waveforms={**known, **lent})

    def add(self, unit: int, centre_s: float) -> Edit:
        """Where it fits best nearby."""
        time_s = best_fits(self.traces, [unit], centre_s, SNAP_S).get(unit, centre_s)
        return Edit(f"Added a spike of unit {unit}", NO_SPIKES, self._placed(unit, time_s))

    def add_unit(self, centre_s: float) -> Edit:
        """With one spike, at the residual's peak nearby."""
        stretch = self.traces.stretch(centre_s - SNAP_S, centre_s + SNAP_S, whitened=True)
        peak = np.sum(stretch.residual**2, axis=1).argmax()
        unit, time_s = self._unused_number(), stretch.start_s + peak / stretch.rate_hz
        return Edit(f"Began unit {unit}", NO_SPIKES, self._placed(unit, time_s))

    def delete(self, spike: np.ndarray) -> Edit:
        return Edit(f"Deleted a spike of unit {spike['unit'][0]}", spike, _deleted(spike))

    def move(self, spike: np.ndarray, by_s: float, snap_s: float = 0.0) -> Edit:
        unit, time_s = int(spike["unit"][0]), spike["time_s"][0] + by_s
        if snap_s:
            centre_s = self.traces.templates.centres_s(spike)[0] + by_s
            time_s = best_fits(self.traces, [unit], centre_s, snap_s, spike).get(unit, time_s)
        title = f"Moved a spike of unit {unit} by {1e3 * (time_s - spike['time_s'][0]):+.2f} ms"
        return Edit(title, spike, in_order(self._placed(unit, time_s, spike), _deleted(spike)))

    def other_owners(self, spike: np.ndarray) -> dict[int, float]:
        """The time that it would have in each other unit, from the one that fits best."""
        others = [unit for unit in self.units if unit != spike["unit"][0]]
        centre_s = self.traces.templates.centres_s(spike)[0]
        fits = best_fits(self.traces, others, centre_s, SNAP_S, spike)
        return fits | {unit: float(spike["time_s"][0]) for unit in others if unit not in fits}

    def reassign(self, spike: np.ndarray, unit: int) -> Edit:
        added = in_order(self._placed(unit, self.other_owners(spike)[unit]), _deleted(spike))
        return Edit(f"Gave a spike of unit {spike['unit'][0]} to unit {unit}", spike, added)

    def resolve(self, centre_s: float) -> Edit:
        removed, added = resolve(self.traces, self.document.deleted, centre_s)
        if not len(removed) + len(added):
            raise InputError("nothing explains this place better")
        old, new = (set(part["unit"].tolist()) for part in (removed, added))
        changes = {"removed": old - new, "added": new - old, "moved": old & new}
        parts = (f"{verb} unit {unit}" for verb, units in changes.items() for unit in sorted(units))
        return Edit(f"Resolved: {', '.join(parts)}", removed, added)

    def merge(self, unit: int, into: int) -> Edit:
        """Its spikes are aligned with the other's MUAP, and those that both had count once."""
        _, shift_s = likenesses(self.traces, unit).get(into, (0.0, 0.0))
        old = in_order(self.trains.of(unit), self.document.deleted.of(unit))
        new = marked(old, unit=into, time_s=old["time_s"] + shift_s, edited=True)
        twice = are_near(new["time_s"], self.trains.times(into), SAME_DISCHARGE_S) & ~new["deleted"]
        shared = f"; {twice.sum()} spikes were in both" * bool(twice.any())
        return Edit(f"Merged unit {unit} into unit {into}{shared}", old, new[~twice])

    def split(self, unit: int, progress: Callable[[float], None] = lambda _: None) -> Edit:
        """By shape. This reads the signal at each of its spikes."""
        spikes = self.trains.of(unit)
        spikes = spikes[
            slice(*spikes["time_s"].searchsorted((self.traces.start_s, self.traces.stop_s)))
        ]
        if len(spikes) < FEWEST_TO_SPLIT:
            raise InputError(f"unit {unit} has too few spikes to split")
        return self._split_off(unit, spikes[smaller_half(self.traces, spikes, progress)])

    def split_at(self, unit: int, time_s: float) -> Edit:
        spikes = self.trains.of(unit)
        return self._split_off(unit, spikes[self.traces.templates.centres_s(spikes) >= time_s])

    def _split_off(self, unit: int, spikes: np.ndarray) -> Edit:
        if len(spikes) in (0, len(self.trains.of(unit))):
            raise InputError(f"that leaves all spikes of unit {unit} on one side")
        new = self._unused_number()
        title = f"Split {len(spikes)} spikes off unit {unit}, as unit {new}"
        return Edit(title, spikes, marked(spikes, unit=new, edited=True))

    def _placed(self, unit: int, time_s: float, instead_of: np.ndarray = NO_SPIKES) -> np.ndarray:
        if not self.traces.has_signal(time_s, time_s):
            raise InputError(f"there is no signal at {time_s:.4f} s")
        near = self.trains.between(time_s - SAME_DISCHARGE_S, time_s + SAME_DISCHARGE_S)
        if np.any((near["unit"] == unit) & ~np.isin(near["time_s"], instead_of["time_s"])):
            raise InputError(f"unit {unit} already has a spike there")
        return marked(make_spikes([time_s], unit), edited=True, fixed=True)

    def _unused_number(self) -> int:
        return max([0, *self.units, *self._given, *self.document.deleted.counts]) + 1


def _deleted(spike: np.ndarray) -> np.ndarray:
    return marked(spike, deleted=True)

"""The user's corrections to a model. Each function returns a new model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar, cast

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model import Model
from ...protocol.sites import AnyModel
from .finding.draft import draft_model
from .finding.revision import joined
from .given.templates import units_of_model
from .grading.likeness import compare
from .preparing.prepared import PreparedSignal

Edited = TypeVar("Edited", bound=AnyModel)


def drop_units(model: Edited, numbers: Iterable[int]) -> Edited:
    """They move to the background, so that their spikes are not pinned on other units.

    A site goes with its last unit.
    """
    if (dropped := _rows(model, numbers)).all():
        raise InputError("that would drop every unit; keep at least one")
    return _on_sites(model, dropped, _drop)


def trust_units(model: Edited, numbers: Iterable[int], trusted: bool = True) -> Edited:
    """Say whether these units drive the hand."""
    return _on_sites(model, _rows(model, numbers), partial(_trust, trusted=trusted))


def merge_units(model: Edited, numbers: Sequence[int]) -> Edited:
    """One unit with their mean shape, under the first one's number."""
    if (rows := _rows(model, numbers)).sum() < 2:
        raise InputError("a merge takes two or more different units, such as 3,5")
    if len({model.unit_sites[number] for number in numbers}) > 1:
        raise InputError("those units are on different sites; drop one, if it repeats another")
    return _on_sites(model, rows, lambda site, _: _merge(site, numbers))


def _on_sites(
    model: Edited, chosen: np.ndarray, edit: Callable[[Model, np.ndarray], Model | None]
) -> Edited:
    """Edits each site that has a chosen unit."""
    edited = model.with_site_models(
        edit(site.model, chosen[rows]) if chosen[rows].any() else site.model
        for site, rows in zip(model.sites, model.site_rows, strict=True)
    )
    return cast(Edited, edited)


def _drop(model: Model, dropped: np.ndarray) -> Model | None:
    if dropped.all():
        return None
    return replace(
        model.keeping(~dropped),
        background=np.concatenate([model.background, model.units[dropped]]),
        background_shapes=np.concatenate([model.background_shapes, model.shapes[dropped]]),
    )


def _trust(model: Model, rows: np.ndarray, trusted: bool) -> Model:
    units = model.units.copy()
    units["trusted"][rows] = trusted
    return replace(model, units=units, pooled_rate_hz=model.pooled_range_of(units))


def _merge(model: Model, numbers: Sequence[int]) -> Model:
    for other in dict.fromkeys(numbers[1:]):
        if other != numbers[0]:
            model = _absorb(model, *(int(_rows(model, [n]).argmax()) for n in (numbers[0], other)))
    return model


def _absorb(model: Model, first: int, second: int) -> Model:
    prepared = PreparedSignal.under(model, np.zeros((1, model.channels), np.float32))
    counts = model.units["spikes"]
    parts = [
        replace(unit, centres=np.zeros(count), odds=np.zeros(count))
        for unit, count in zip(units_of_model(prepared, model), counts, strict=True)
    ]
    lag = compare(prepared, [parts[first].waveform], [parts[second].waveform]).lag[0, 0]
    parts[first] = prepared.on_peak(joined(parts[first], parts[second], lag))
    draft = draft_model(prepared, parts)
    units, waveforms, shapes = model.units.copy(), model.waveforms.copy(), model.shapes.copy()
    waveforms[first], shapes[first] = draft.waveforms[first], draft.shapes[first]
    merged = units[first]
    merged["peak"], merged["spikes"] = draft.units["peak"][first], counts[first] + counts[second]
    merged["trusted"] |= units[second]["trusted"]
    kept = np.arange(len(units)) != second
    pooled_hz = model.pooled_range_of(units[kept])
    numbers = units["number"][[second, first]]
    contraction = model.contraction and model.contraction.renumbered(*numbers)
    model = replace(model, units=units, waveforms=waveforms, shapes=shapes, contraction=contraction)
    model = replace(model, sways=draft.sways)
    return replace(model.keeping(kept), pooled_rate_hz=pooled_hz)


def _rows(model: AnyModel, numbers: Iterable[int]) -> np.ndarray:
    wanted, present = list(numbers), model.units["number"].tolist()
    if missing := [number for number in wanted if number not in present]:
        raise InputError(
            f"the model has no unit {missing[0]}; its units are {', '.join(map(str, present))}"
        )
    return np.isin(present, wanted)

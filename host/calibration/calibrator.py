"""Calibration from start to end: find the sites, calibrate each of them, and join them."""

import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...protocol.errors import InputError
from ...protocol.model import MAX_UNITS, Model, Site
from ...protocol.sites import (
    MAX_SITES,
    AnyModel,
    MultiSiteModel,
    check_sites,
    name_channels,
    name_site,
)
from ..processing.cores import on_cores
from ..recording import Recording
from . import one_site
from .editing import drop_units
from .given.from_spikes import model_of_spikes
from .given.given_spikes import spikes_within
from .given.templates import checked_numbers, checked_templates
from .preparing.checks import check_recording
from .preparing.excerpt import survey_of
from .preparing.survey import Survey
from .sites.assigning import Channels, site_recordings, sites_of_shapes, sites_of_spikes
from .sites.grouping import find_sites
from .sites.joining import Firing, Found, numbered_on, repeated_rows

POOR_FIT = 0.3  # share of the power explained

Progress = Callable[[float], None]
_log = logging.getLogger(__name__)


class _Job(NamedTuple):
    channels: Channels
    run: Callable[..., Model]  # takes the site's recording, and `progress`
    previous: Model | None = None


def calibrate(
    recording: Recording,
    templates: ArrayLike | None = None,
    numbers: Sequence[int] | np.ndarray | None = None,
    *,
    previous: AnyModel | None = None,
    spikes: np.ndarray | None = None,
    sites: Iterable[Iterable[int]] | None = None,
    progress: Progress = lambda _: None,
) -> AnyModel:
    """Find the recording's sites, and their motor units.

    With `templates`, as unfiltered [unit, channel, sample], the model reports just those units,
    under `numbers`. With a `previous` model, its units keep their numbers and new ones are added.
    With `spikes`, a SPIKES array on the recording's clock, it reports the units that they mark.
    `sites` gives the channels of each site, counted from 0, in place of those that it would find.
    """
    if sum(given is not None for given in (templates, previous, spikes)) > 1:
        raise InputError("templates, spikes and a previous model exclude each other; give only one")
    if previous and sites is not None:
        raise InputError("a model that is updated keeps its sites; leave out --sites or --from")
    if previous:
        previous.check_signal(recording.name, recording.rate_hz, recording.channels)
        recording = replace(recording.in_unit(previous.amplitude_unit), rate_hz=previous.rate_hz)
    is_blind = templates is None and spikes is None
    check_recording(recording, is_blind)
    survey = survey_of(recording) if recording.channels > 1 else None
    if previous:
        jobs = _updates(recording, survey, previous)
    elif templates is not None:
        shapes = checked_templates(templates, recording.channels)
        numbers = checked_numbers(numbers, len(shapes))
        jobs = _of_templates(_sites(recording, survey, sites), shapes, numbers)
    elif spikes is not None:
        spikes_within(recording, spikes)
        jobs = _of_spikes(recording, _sites(recording, survey, sites), spikes)
    else:
        jobs = [_Job(site, one_site.blind) for site in _sites(recording, survey, sites)]
    model: AnyModel
    if len(jobs[0].channels) == recording.channels:
        model = jobs[0].run(recording, progress=progress)
    else:
        unmarked = survey if spikes is None else None  # marks say themselves where to look
        parts = site_recordings(recording, [job.channels for job in jobs], unmarked)
        found = _side_by_side(jobs, parts, is_blind, progress)
        model = _joined(recording.channels, found, previous.last_number if previous else 0)
    _remark(model, is_its_own=spikes is not None, is_fresh=is_blind and not previous)
    return replace(model, mapping=previous.mapping) if previous else model


def _sites(
    recording: Recording, survey: Survey | None, given: Iterable[Iterable[int]] | None
) -> list[Channels]:
    if given is not None:
        return check_sites(given, recording.channels)
    sites: list[Channels] = find_sites(recording, survey) if survey else [(0,)]
    if len(sites) > MAX_SITES:
        raise InputError(
            f"{recording.name} has {len(sites)} sites, and a model holds {MAX_SITES}; choose among "
            "them with --channels or --sites"
        )
    if unused := set(range(recording.channels)).difference(*sites):
        text = "Left out channel(s) %s: no spikes of their own, nor of any site. --sites overrules."
        _log.warning(text, name_channels(unused))
    return sites


def _updates(recording: Recording, survey: Survey | None, previous: AnyModel) -> list[_Job]:
    """A wire that gave no unit before gets another chance."""
    jobs = [
        _Job(channels, partial(one_site.updated, previous=_after(model, previous)), model)
        for channels, model in previous.sites
    ]
    used = {channel for job in jobs for channel in job.channels}
    if survey and len(used) < recording.channels:
        new = [site for site in find_sites(recording, survey) if used.isdisjoint(site)]
        jobs += [_Job(site, one_site.blind) for site in new]
    return jobs[:MAX_SITES]


def _after(site: Model, whole: AnyModel) -> Model:
    """So that no new unit of the site takes the number of one elsewhere."""
    return replace(site, highest_number=whole.last_number)


def _of_templates(sites: list[Channels], shapes: np.ndarray, numbers: np.ndarray) -> list[_Job]:
    homes, jobs = sites_of_shapes(shapes, sites), []
    if (count := np.bincount(homes).max()) > MAX_UNITS:
        raise InputError(f"there are {count} templates on one site; give 1 to {MAX_UNITS}")
    for index in np.unique(homes):
        own = {"shapes": shapes[homes == index][:, list(sites[index])]}
        own["numbers"] = numbers[homes == index]
        jobs.append(_Job(sites[index], partial(one_site.of_templates, **own)))
    return jobs


def _of_spikes(recording: Recording, sites: list[Channels], spikes: np.ndarray) -> list[_Job]:
    if len(sites) == 1:
        return [_Job(sites[0], partial(model_of_spikes, spikes=spikes))]
    homes = sites_of_spikes(recording, spikes, sites)
    return [
        _Job(sites[index], partial(model_of_spikes, spikes=spikes[homes == index]))
        for index in np.unique(homes)
    ]


def _side_by_side(
    jobs: list[_Job], parts: list[Recording], is_blind: bool, progress: Progress
) -> list[Found]:
    """One bad wire does not spoil the others."""
    shares, lock = np.zeros(len(jobs)), threading.Lock()

    def note(index: int, share: float) -> None:
        with lock:
            shares[index] = share
            progress(float(shares.mean()))

    def work(index: int) -> tuple[Model, Firing | None] | InputError:
        try:
            model = jobs[index].run(parts[index], progress=partial(note, index))
        except InputError as error:
            return error
        note(index, 1.0)
        return model, Firing.of(model, parts[index]) if is_blind else None

    outcomes, found = on_cores(work, range(len(jobs))), []
    errors = [outcome for outcome in outcomes if isinstance(outcome, InputError)]
    if len(errors) == len(jobs):
        raise errors[0]
    for (channels, _, previous), outcome in zip(jobs, outcomes, strict=True):
        if not isinstance(outcome, InputError):
            model, firing = outcome
            found.append(Found(Site(channels, model), _known(model, previous, is_blind), firing))
            continue
        _log.warning("%s. It %s.", outcome, "stays as it was" if previous else "is left out")
        found += (
            [Found(Site(channels, previous), _known(previous, previous, True), None)]
            if previous
            else []
        )
    return found


def _known(model: Model, previous: Model | None, is_blind: bool) -> set[int]:
    """The numbers that the user has, and which must therefore stay."""
    source = previous if is_blind else model
    if source is None:
        return set()
    dropped = source.background["number"]
    return {*source.unit_sites, *dropped[dropped != 0].tolist()}


def _joined(channels: int, found: list[Found], last_number: int) -> MultiSiteModel:
    sites = []
    for (site, known, _), repeated in zip(found, repeated_rows(found), strict=True):
        if repeated.all():
            text = "Left out channel(s) %s: other sites see all their units better."
            _log.warning(text, name_channels(site.channels))
            continue
        model = site.model
        if repeated.any():
            model = drop_units(model, model.units["number"][repeated].tolist())
        model = numbered_on(model, known, last_number)
        sites.append(Site(site.channels, model))
        last_number = model.last_number
    return MultiSiteModel(channels, tuple(sites))


def _remark(model: AnyModel, is_its_own: bool, is_fresh: bool) -> None:
    for number, (channels, site) in enumerate(model.sites, 1):
        where = "" if site is model else f" on {name_site(number, channels)}"
        if is_fresh and len(site.units) == 1:
            _log.info("Only one unit was found%s; a stronger contraction may recruit more.", where)
        if site.explained < POOR_FIT and not is_its_own:
            text = "The units explain only %.0f %% of the signal%s: it is noisy, or they are not "
            _log.warning(text + "its own.", 100 * site.explained, where)
        if not site.units["trusted"].any():
            text = "No unit%s is sure enough to drive a hand; 'myoedge edit --trust' overrules."
            _log.warning(text, where)

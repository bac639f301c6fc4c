"""Allocates the state of a run, and lines its stages up in the order in which data flows."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ..protocol.link.codes import Stream
from ..protocol.model import MAX_UNITS
from .decomposer.block import new_whole_block
from .description import describe
from .hands import new_hand
from .intent import limit_speeds, new_intent, output_sites
from .intent.motion import OPENING
from .learning.buffers import new_learning_buffers
from .link.greeting import expect
from .link.outbox import new_outbox
from .plan import Plan
from .realtime.ports import Ports, closed_ports
from .realtime.serial_port import open_serial
from .realtime.stages import Stage, compiled_stage, grouped_stage
from .safety import new_safety
from .sources import LinkSource
from .sources.amplifiers.source import SecondInput
from .stages.beam import govern, new_governor
from .stages.block import gather
from .stages.control import decide, new_control
from .stages.diagnostics.echo import echo_signal, new_echo
from .stages.diagnostics.reports import new_diagnostics, send_records, send_views
from .stages.diagnostics.shapes import new_site_shapes, send_shape
from .stages.diagnostics.updates import send_updates
from .stages.effort import estimate
from .stages.faults.site import watch_site
from .stages.faults.whole import new_watch, watch_signal
from .stages.hand import drive_hand, new_hand_line
from .stages.journal import keep_journal, new_journal
from .stages.latency import new_latencies, time_results
from .stages.learning import keep_records, take_updates, update_site
from .stages.link import new_inbox, read_link
from .stages.quality import NO_ROW, assess
from .stages.site_parts import SiteParts, open_sites
from .stages.stimulus import cancel_pulses
from .stages.surface import new_surface, track_surface
from .state.commands import new_commands
from .state.ring import new_ring
from .state.run_state import RunState, new_run_state


class Assembly:
    """Opens the ports. `cleanup` closes what needs it, once the loop has ended."""

    def __init__(self, plan: Plan, ports: Ports, pipes: tuple[int, int], cleanup: ExitStack):
        self.plan, self.ports, self._cleanup = plan, ports, cleanup
        model, settings, surface = plan.model, plan.settings, plan.surface
        self.run_state = new_run_state(len(model.units), len(model.sites))
        self.commands, rows = new_commands(), MAX_UNITS * len(model.sites) * settings.learn
        intent, self.effort = new_intent(model, settings.intent, rows)
        limit_speeds(intent[0], self.effort, settings.safety.max_speed_per_s)
        self.buffers = (
            new_learning_buffers(model, len(self.effort.outputs)) if settings.learn else None
        )
        self.description: dict[str, Any] = {}  # for the laptop, if there is a link
        records = self.effort.outputs, intent, new_safety(settings.safety), new_hand(settings.hand)
        needs_proof = settings.faults.min_health > 0
        self.control = new_control(model.rate_hz, plan.arm, needs_proof, *records)
        self.run_state.report["grip"] = self.control.intent["grip"]
        array = surface or LinkSource(rate_hz=1, channels=1)  # the link's stage needs two rings
        self.rings = (
            new_ring(model.rate_hz, model.channels, settings.faults.stale_s),
            new_ring(array.rate_hz, array.channels, settings.faults.stale_s),
        )
        # Ports before kernels, so that a mistyped one is refused before any compiling.
        self._link_port = (
            ports.add("link", plan.open_link)
            if plan.open_link
            else self._open("link", settings.link.port, settings.link.baud)
        )
        self.hand_port = self._open("hand", settings.hand.port, settings.hand.line_baud)
        self.sites = open_sites(model, settings, plan.paths, intent[0].needs_spikes)
        first, cleaned = self.sites[0], [site.cleaned for site in self.sites]
        self.backend, self.qualities = first.backend, first.assessor.shown  # these serve all sites
        self.block = new_whole_block(model.channels, len(first.input.samples), cleaned)
        self.latencies = new_latencies(model.rate_hz)
        self.journal = new_journal(self.block, self.run_state, *pipes)
        link_in, link_out = self._link_stages() if settings.link.port else ([], [])
        self.stages = [*link_in, *self._source_stages(), *self._core_stages(), *link_out]

    @property
    def bulletin(self) -> RunState:
        """The first release's name for `run_state`, which chores read."""
        return self.run_state

    @property
    def numbers(self) -> np.ndarray:
        """Of the units, by the row that a spike names. Only a silent unit loses its row."""
        numbers = np.zeros(len(self.block.units), int)
        count = self.run_state.turn["units"][0]  # before the rows, which the loop may be adding to
        for site in self.sites:
            rows = site.assessor.rows.copy()
            numbers[rows[rows != NO_ROW]] = site.assessor.tracker.units["number"][rows != NO_ROW]
        return numbers[:count]

    @property
    def unit_sites(self) -> dict[int, int]:
        """As the model's, but of the units as they are now."""
        trackers = enumerate((site.assessor.tracker for site in self.sites), 1)
        return {unit: n for n, tracker in trackers for unit in tracker.units["number"].tolist()}

    def _open(self, name: str, device: str, baud: int) -> np.ndarray:
        if not device:
            return closed_ports(1)
        return self.ports.add(name, lambda: open_serial(device, baud))

    def _source_stages(self) -> list[Stage]:
        surface, enter = self.plan.surface, self._cleanup.enter_context
        if isinstance(surface, SecondInput):
            return [enter(surface.source.open_both(self.rings, self.ports, self.run_state))]
        return [
            enter(source.open(ring, self.ports, self.run_state))
            for source, ring in zip((self.plan.source, surface), self.rings, strict=True)
            if source and not isinstance(source, LinkSource)
        ]

    def _core_stages(self) -> list[Stage]:
        settings, ring, block = self.plan.settings, self.rings[0], self.block
        each, effort, run_state = self._for_sites, self.effort, self.run_state
        # Without its opening group, a grip could not be let go.
        two_groups = self.control.intent[0].two_groups
        is_vital = effort.reliance[OPENING] > 0 if two_groups else np.zeros(len(self.sites), bool)
        stages = [
            self._stage("block", gather, ring, block),
            each("stimulus", cancel_pulses, lambda s: (s.canceller, s.input, block, s.cleaned)),
            self.backend.stage,
            self._stage("beam", govern, new_governor(self.plan.paths), ring, block),
            each(
                "quality", assess, lambda s: (s.assessor, s.canceller, s.cleaned, block, run_state)
            ),
            each("faults", watch_site, lambda s: (s.watch, s.assessor, s.input, block, run_state)),
            self._stage("faults", watch_signal, new_watch(settings.faults, is_vital), ring, block),
            each("effort", estimate, lambda s: (effort, s.assessor, s.cleaned, run_state)),
            self._stage("control", decide, self.control, self.commands, block),
            self._stage("hand", drive_hand, new_hand_line(self.hand_port), self.control),
            self._stage("latency", time_results, self.latencies, block),
            self._stage("journal", keep_journal, self.journal, block),
        ]
        if buffers := self.buffers:
            shared = effort, self.journal, block
            stages[1:1] = [
                self._stage("learning", take_updates, buffers, block),
                each("learning", update_site, lambda s: (buffers, s.assessor, *shared, s.cleaned)),
            ]
            clock = self.sites[-1].assessor
            stages.append(self._stage("learning", keep_records, buffers, clock, effort, block))
        if surface := self.plan.surface:  # after the hand, which need not wait for it
            velocity = new_surface(surface.rate_hz, surface.channels, settings.surface.spacing_mm)
            stages.append(self._stage("surface", track_surface, velocity, self.rings[1]))
        return stages

    def _link_stages(self) -> tuple[list[Stage], list[Stage]]:
        """Those that begin a turn, and those that end it."""
        plan, port, block, commands = self.plan, self._link_port, self.block, self.commands
        baud = plan.settings.link.baud
        inbox, out = new_inbox(baud), new_outbox(baud)
        if isinstance(plan.source, LinkSource):
            expect(inbox.streams[Stream.INTRAMUSCULAR], plan.source, plan.model)
        if isinstance(plan.surface, LinkSource):
            expect(inbox.streams[Stream.SURFACE], plan.surface)
        echo = new_echo(plan.model.rate_hz, block, baud)
        sample_bytes = int(echo.head["sample_bytes"][0])
        self.description = describe(plan, self.backend.name, sample_bytes)
        self.description["output_sites"] = output_sites(self.effort)
        shown = new_diagnostics(self.description, self.qualities, self.run_state)
        diagnostic = partial(self._stage, "diagnostics")
        return [self._stage("link", read_link, inbox, port, self.rings, commands, out)], [
            *([diagnostic(send_updates, self.buffers, shown, out)] if self.buffers else []),
            diagnostic(send_records, shown, commands, self.journal, block, out),
            self._for_sites(
                "diagnostics",
                send_shape,
                lambda site: (
                    new_site_shapes(site.backend, site.input.channels, site.assessor.rows),
                    *(shown, out, self.run_state),
                ),
            ),
            diagnostic(echo_signal, echo, block, self.rings[0], inbox.head, out),
            diagnostic(send_views, shown, self.control, block, self.latencies, out, port),
        ]

    def _for_sites(self, name: str, function: Any, state: Callable[[SiteParts], tuple]) -> Stage:
        return grouped_stage([compiled_stage(name, function, *state(site)) for site in self.sites])

    def _stage(self, name: str, function: Any, *state: Any) -> Stage:
        return compiled_stage(name, function, *state, self.run_state)

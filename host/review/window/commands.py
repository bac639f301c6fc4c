"""Every key, with the words that its button or hint shows."""

from collections.abc import Callable
from typing import NamedTuple

from ..controller import Choices, Controller
from .signal_panel import ZOOM_STEP

NUDGE_S = 0.0001
PAGE = 0.8  # of the span
HINTS = (
    "← → spike     Ctrl ← → in its unit     Shift ← → nudge     PgUp PgDn Home End or drag scroll"
    "     + − or wheel zoom     * edited     Q saves and quits"
)


class Command(NamedTuple):
    keys: str  # as Qt spells them, parted by spaces; a button shows the first
    run: Callable[[], Choices | None]  # choices are offered in a menu
    button: str = ""
    tip: str = ""


def button_groups(controller: Controller) -> list[list[Command]]:
    do, view = controller, controller.view

    def whiten() -> None:
        view.whitened = not view.whitened

    doubts = [
        Command("P Shift+N", lambda: do.seek(-1), "Previous", "Go to the previous doubtful place"),
        Command("N Space", lambda: do.seek(1), "Next doubt", "Go to the next doubtful place"),
        Command("R", do.resolve, "Resolve", "Fit the cursor's place again; your own edits stay"),
    ]
    spikes = [
        Command("A Ins", do.add, "Add", "Add a spike of the chosen unit near the cursor"),
        Command("D Del Backspace", do.delete, "Delete", "Delete the chosen spike"),
        Command("G", do.owners, "Give to", "Reassign the chosen spike; the best fit comes first"),
    ]
    units = [
        Command("U", do.add_unit, "New unit", "Begin a unit with the MUAP at the cursor"),
        Command("M", do.partners, "Merge", "Merge the chosen unit into another"),
        Command("S", do.splits, "Split", "Split the chosen unit, by shape or at the cursor"),
    ]
    looks = [
        Command("F", lambda: do.fit(here=True), "Refit", "Fit the MUAPs to the signal around here"),
        Command("W", whiten, "Whiten", "Show the signal as it is matched, or as it is"),
        Command("C", view.next_channels, "Channels", "Show the next channels"),
    ]
    files = [
        Command("Ctrl+Z", do.undo, "Undo"),
        Command("Ctrl+Y Ctrl+Shift+Z", do.redo, "Redo"),
        Command("Ctrl+S", do.save, "Save", f"Write {do.document.output.name}"),
    ]
    return [doubts, spikes, units, looks, files]


def plain_keys(controller: Controller) -> list[Command]:
    do, view, traces = controller, controller.view, controller.editor.traces
    return [
        Command("Left", lambda: view.step_spike(-1)),
        Command("Right", lambda: view.step_spike(1)),
        Command("Ctrl+Left", lambda: view.step_spike(-1, own_unit=True)),
        Command("Ctrl+Right", lambda: view.step_spike(1, own_unit=True)),
        Command("Shift+Left", lambda: do.move(-NUDGE_S)),
        Command("Shift+Right", lambda: do.move(NUDGE_S)),
        Command("Up", lambda: view.step_unit(-1)),
        Command("Down", lambda: view.step_unit(1)),
        Command("PgUp", lambda: view.pan(-PAGE * view.span_s)),
        Command("PgDown", lambda: view.pan(PAGE * view.span_s)),
        Command("Home", lambda: view.go_to(traces.start_s)),
        Command("End", lambda: view.go_to(traces.stop_s)),
        Command("+ Shift++ =", lambda: view.zoom(1 / ZOOM_STEP)),
        Command("-", lambda: view.zoom(ZOOM_STEP)),
        Command("Esc", do.cancel),
    ]

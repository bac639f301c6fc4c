"""The manual and `--help`, against the code."""

import importlib
import re
from pathlib import Path

import pytest

from myoedge import host
from myoedge.host.cli.main import COMMANDS, main

ROOT = Path(__file__).parents[1]
PAGES = (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
# Where the manual of the first release showed each name. Programs may import them from there.
RELEASED = {
    "edge.decomposer.backends": "open_backend",
    "edge.decomposer.block": "Backend Block",
    "edge.realtime.ports": "Ports",
    "edge.realtime.stages": "compiled_stage",
    "edge.runtime": "Runtime",
    "edge.sources.replay": "Replay",
    "host.amplifiers": "LiveSignal",
    "host.delay.em": "Moving Stationary",
    "host.delay.pim_matcher": "Matcher",
    "host.emulators": "FIRMWARES HandEmulator",
    "host.link": "EdgeView LinkClient Sender Signal arm_when_safe plan_senders play",
    "host.session": "read_session",
    "host.sources": "SOURCES",
    "kernels.cuda": "open_device",
    "kernels.cuda.launcher": "Launcher",
    "kernels.decompose": "new_state",
    "kernels.jit": "kernel routine step",
}


@pytest.mark.parametrize("module", RELEASED)
def test_released_import_paths_still_work(module):
    found = importlib.import_module(f"myoedge.{module}")
    for name in RELEASED[module].split():
        assert getattr(found, name) is getattr(host, name, getattr(found, name))


def test_examples_import_only_what_is_public():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    imports = re.findall(r"^from (myoedge\S*) import (.*)", text, re.MULTILINE)
    assert {module for module, _ in imports} == {"myoedge", "myoedge.host"}
    assert {n for _, names in imports for n in names.split(", ")} <= {"host", *host.__all__}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_an_example(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert re.search(rf"Examples?:\n.*myoedge {command}", capsys.readouterr().out, re.DOTALL)


def test_the_api_is_what_its_page_lists():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in host.__all__:
        assert getattr(host, name) is not None
        assert re.search(rf"`{name}\b", page), name


def test_the_api_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["result"].sensitivity > 95


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    text = page.read_text(encoding="utf-8")
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^) ]*)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in (re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings)

import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from myoedge.host.decomposition import decompose
from myoedge.host.monitor.palette import UNIT_COLOURS, unit_colour
from myoedge.host.properties import unit_properties
from myoedge.host.readers import Target
from myoedge.host.recording import Recording
from myoedge.host.report import write_report
from myoedge.host.report.chart import BLUE, Chart
from myoedge.host.report.findings import Findings
from myoedge.host.report.live import MOST_EVENTS, live_section
from myoedge.host.report.raster import raster, raster_section
from myoedge.host.report.rates import rates_section, smoothed_rate_hz
from myoedge.host.report.residual import measure_powers
from myoedge.host.report.units import units_section
from myoedge.host.session import SessionEvent, read_session
from myoedge.host.spikes import make_spikes
from myoedge.protocol.errors import InputError
from myoedge.protocol.link.messages import LATENCY_ROW
from myoedge.protocol.model_file import save_model
from support.edge_rig import RATE_HZ, muscle

SESSION = Path(__file__).parents[1] / "samples" / "v1.session"
MARKUP = "<img src=x>&amp;"
SECTIONS = ["units", "raster", "rates", "residual"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sections, self.texts, self.attributes = set(), [], [], set()
        self.feed(html)
        assert not re.search(r"\b(nan|inf)\b", html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= set(dict(attributes))
        self.sections += [dict(attributes)["id"]] if tag == "section" else []

    def handle_data(self, text):
        self.texts.append(text)

    def after(self, label):
        return self.texts[self.texts.index(label) + 1]


@pytest.fixture
def findings():
    signal, model = muscle()
    recording = Recording.from_array(signal, RATE_HZ, "mV", name=MARKUP, channel_names=[MARKUP])
    target = Target(np.array([0, 1, 9]), np.array([[0], [50], [50]]), (MARKUP,)).in_units(["<b>"])
    return Findings(recording, model, decompose(recording, model).spikes, target=target)


def page_of(findings, folder):
    form = folder / "r.html", findings.recording, findings.model, findings.spikes
    write_report(*form, target=findings.target)
    return Page((folder / "r.html").read_text("utf-8"))


def test_the_command(cli, findings, tmp_path):
    np.save(tmp_path / "r.npy", 1000 * muscle()[0])
    save_model(findings.model, tmp_path / "m")
    options = "--rate", RATE_HZ, "--amplitude-unit", "uV", "--model", tmp_path / "m", "-o"
    (tmp_path / "f.csv").write_text("time_s,grip (N)\n0,0\n1,40\n3,0\n")
    options = "--target", tmp_path / "f.csv", *options
    facts = cli("report", tmp_path / "r.npy", *options, tmp_path / "r.html", "--json").json
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert page.sections == SECTIONS and {"Recruited at", "grip", "40 N"} <= set(page.texts)
    assert int(page.after("Spikes")) == facts["spikes"] == len(findings.spikes)
    assert int(page.after("Power explained").split()[0]) > 70
    assert "also an input" in cli("report", tmp_path / "r.npy", *options, tmp_path / "m").refusal


def test_names_stay_text_and_nothing_is_fetched(findings, tmp_path):
    page = page_of(findings, tmp_path)
    assert MARKUP in page.texts and f"Channels: {MARKUP}" in page.texts
    assert not page.tags & {"img", "script", "link"} and not page.attributes & {"src", "href"}


def test_it_shows_the_measured_properties(findings, tmp_path):
    texts = page_of(findings, tmp_path).texts
    for unit in unit_properties(findings.spikes, findings.recording):
        assert {f"{unit.mean_rate_hz:.1f} Hz", f"{unit.muap_duration_ms:.1f} ms"} <= set(texts)


def test_a_unit_keeps_its_colour_when_others_are_missing():
    picture = raster({3: np.array([1.0])}, (0, 2), np.empty((0, 2)))
    assert re.findall(r"#\w{6}", picture) == [unit_colour(3)]


def test_every_colour_is_legible_on_the_page_and_in_the_windows():
    def brightness(colour):  # as the contrast ratio of WCAG has it
        parts = np.array(list(bytes.fromhex(colour[1:]))) / 255
        return 0.05 + ((parts + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]

    for colour in UNIT_COLOURS:
        assert 3 * brightness("#141920") < brightness(colour) < brightness("#ffffff") / 3


@pytest.mark.parametrize("samples", [3, 5000])
def test_a_flat_signal_with_no_spikes(findings, tmp_path, samples):
    flat = Recording.from_array(np.zeros(samples), RATE_HZ, "mV")
    page = page_of(Findings(flat, findings.model, findings.spikes[:0]), tmp_path)
    assert page.sections == SECTIONS and page.after("Power explained") == "–"


def test_the_spikes_of_another_model_are_refused(findings, tmp_path):
    with pytest.raises(InputError, match="no unit 99"):
        page_of(replace(findings, spikes=make_spikes([1.0], [99])), tmp_path)


def test_the_residual_follows_the_spikes_and_leaves_gaps_out(findings):
    recording = replace(findings.recording, gaps=((10000, 13000),))
    powers = measure_powers(replace(findings, recording=recording), lambda _: None)
    assert powers.times_s[np.isnan(powers.signal)] == pytest.approx([1.05, 1.15, 1.25])
    assert powers.explained > 0.7
    assert measure_powers(replace(findings, spikes=findings.spikes[:0]), print).explained == 0


def test_a_steady_train_has_its_rate_to_the_very_ends():
    rate_hz = smoothed_rate_hz(np.arange(0.025, 5, 0.05), np.linspace(0, 5, 99), 0.4)
    assert rate_hz == pytest.approx(20, rel=0.01)


def test_a_crowded_line_keeps_its_extremes():
    chart, values = Chart("", (0, 1), (-1, 1)), np.zeros(10**5)
    values[[777, 778]] = 1, -1
    chart.line(np.linspace(0, 1, len(values)), values, BLUE)
    heights = np.array(re.findall(r"[\d.]+", chart.marks[0].split('"')[1]), float)[1::2]
    assert len(heights) < 2 * chart.width
    assert [heights.min(), heights.max()] == chart.down(np.array([1, -1])).tolist()


def test_size_does_not_grow_with_length(findings):
    def size(seconds):
        rng, count = np.random.default_rng(0), 60 * seconds
        spikes = make_spikes(
            rng.uniform(0, seconds, count), rng.choice(list(findings.trains), count)
        )
        flat = Recording.from_array(np.broadcast_to(0.0, seconds * RATE_HZ), RATE_HZ, "mV")
        force = rng.normal(size=(100 * seconds, 1))
        target = Target(np.arange(len(force)) / 100, force, ("force",))
        long = Findings(flat, findings.model, spikes, target=target)
        return sum(len(part(long)) for part in (units_section, raster_section, rates_section))

    assert size(3600) < 1.1 * size(60)


def test_a_session_too_short_to_calibrate_still_shows_its_run(cli, tmp_path):
    outcome = cli("report", SESSION, "--stop", 0.05, "-o", tmp_path / "r.html")
    assert outcome.status == 0 and "Only the live run" in outcome.err
    assert Page((tmp_path / "r.html").read_text("utf-8")).sections == ["live-run"]


def test_a_session_adds_its_run(findings, tmp_path):
    form = tmp_path / "r.html", findings.recording, findings.model, findings.spikes
    write_report(*form, session=read_session(SESSION))
    assert Page(form[0].read_text("utf-8")).sections == [*SECTIONS, "live-run"]


def test_latency_and_faults_among_many_events():
    events = (
        *(SessionEvent(i, "grip", "pinch") for i in range(999)),
        SessionEvent(999, "fault", MARKUP),
    )
    latency = np.array([(0.001, 990, 0), (0.002, 9, 0), (np.inf, 1, 0)], LATENCY_ROW)
    session = replace(read_session(SESSION), events=events, latency=latency, slowest_block_s=0.3)
    page = Page(live_section(session, (0, 1000), with_raster=True))
    assert "99 % within 1.00 ms; slowest 300.00 ms" in page.texts
    assert page.texts.index("1.2 ms") - page.texts.index("0 ms") == 6  # in even steps
    assert any("nothing was timed" in text for text in page.texts)
    assert MARKUP in page.texts and page.texts.count("pinch") == MOST_EVENTS - 1


@pytest.mark.slow
def test_a_browser_draws_it_without_complaint(findings, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    written = page_of(findings, tmp_path)
    options = ["--headless", "--no-sandbox", "--enable-logging=stderr", "--dump-dom"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [browser, *options, (tmp_path / "r.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=180)
    assert "CONSOLE" not in shown.stderr  # where a bad path or a blocked fetch is reported
    assert Page(shown.stdout).tags == written.tags and MARKUP in Page(shown.stdout).texts

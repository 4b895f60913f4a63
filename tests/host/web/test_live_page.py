"""The live page, in a real browser."""

import os
import re
import signal
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

import cardiout
from cardiout.base import protocols
from cardiout.base.person import Person
from cardiout.base.stream import Link, Samples, Status
from cardiout.fusion.settings import Settings
from cardiout.live.run import Plan, Run
from cardiout.methods import METHODS
from cardiout_core.samples import LEAD_OFF
from tests.browser import MARKUP, NUMBER, answer, playing, served
from tests.streams import Plugged, in_tenths, patient, until

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
PERSON = Person(40, "M", 175, 75)
# The rows of the canvas that hold the trace's colour, which no mark or grid line has.
INKED_ROWS = """(canvas) => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const rows = new Set();
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 1] > 200 && data[at] < 120) rows.add(Math.floor(at / 4 / width));
  }
  return rows.size / canvas.height;
}"""


@contextmanager
def plugged(page, person=PERSON, **plan):
    run = Run(Plugged(), Settings(person), Plan(**plan))
    with playing(run) as url:
        page.goto(url)
        yield run


def drawn(page, samples):
    expect(page.locator("#sweeps")).to_have_attribute("data-drawn", str(samples))


def test_a_run_by_keyboard_from_the_person_to_the_recording(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    events = in_tenths(patient(seconds=45))
    with plugged(page, Person()) as run:
        run.source.put(*events[:2])
        answer(page, None, "40", "M", "1.75", "75")
        expect(page.locator(".problem")).to_contain_text("cm")
        page.get_by_label("Height").fill("175")
        page.keyboard.press("Enter")
        expect(page.locator("#question")).to_be_hidden()
        page.keyboard.press("r")
        expect(page.locator("#recording")).to_contain_text("REC")
        run.source.put(*events[2:251])
        expect(page.locator("#clock")).to_have_text("0:25")
        expect(page.locator("#co")).to_have_text(f"{run.state.vitals().values['co_l_min']:.1f}")
        expect(page.locator("#methods tr")).to_have_count(len(METHODS))
        expect(page.locator("#methods")).to_contain_text("needs")
        expect(page.locator("#averaged")).to_contain_text("in ms")
        page.keyboard.press("b")
        answer(page, "m", MARKUP)
        expect(page.locator("#notice")).to_contain_text(MARKUP)
        answer(page, "e", "9", "120/80")
        expect(page.locator("#bp")).to_have_text("120/80")
        run.source.put(*events[251:])
        expect(page.locator("#level")).to_contain_text("reference")
        expect(page.locator("#co")).to_have_text(re.compile(r"^[89]\.\d"))
        expect(page.locator("#co-change")).to_have_text(re.compile(r"^[+-]\d%"))
        page.keyboard.press("?")
        expect(page.locator("#notices")).to_contain_text(MARKUP)
        page.keyboard.press("Escape")
        page.keyboard.press("q")
        until(lambda: run.ended)
    (path,) = tmp_path.glob("cardiout-*.cor")
    assert [m["text"] for m in cardiout.analyze(path).summary["markers"]] == ["baseline", MARKUP]


def test_the_sweep_has_gain_speed_and_freeze(page):
    events, ecg = in_tenths(patient()), page.get_by_label("ECG trace")
    with plugged(page) as run:
        run.source.put(*events[:101])
        drawn(page, 5000)
        page.keyboard.press("a")
        until(lambda: ecg.evaluate(INKED_ROWS) == pytest.approx(0.72, abs=0.03))
        for key in ("ArrowDown", "ArrowDown"):
            page.keyboard.press(key)
        until(lambda: ecg.evaluate(INKED_ROWS) == pytest.approx(0.36, abs=0.03))
        page.keyboard.press("ArrowRight")
        expect(page.locator("#span")).to_have_text("4 s")
        page.keyboard.press("f")
        run.source.put(*events[101:])
        expect(page.locator("#clock")).to_have_text("0:30")
        expect(page.get_by_text("TRACES FROZEN")).to_be_visible()
        drawn(page, 5000)
        page.keyboard.press("f")
        drawn(page, 15000)


def test_the_stop_is_in_view_and_works_whatever_is_open(page):
    stop = page.locator("#stop")
    with plugged(page) as run:
        run.source.put(*in_tenths(patient(roles=("ecg", "cuff")))[:20])
        commands = run.source.commands
        page.get_by_role("button", name="Hand cuff").click()
        assert until(lambda: commands).pop().by_hand
        page.keyboard.press("m")
        expect(page.get_by_label("Text")).to_be_focused()
        page.keyboard.type("cxq")
        page.keyboard.press("Control+x")
        page.set_viewport_size({"width": 500, "height": 400})
        page.mouse.wheel(0, 2000)
        until(lambda: page.evaluate("scrollY"))
        expect(stop).to_be_in_viewport(ratio=1)
        stop.click()
        page.keyboard.press("?")
        page.keyboard.press("x")
        until(lambda: len(commands) >= 3)
        assert [command.action for command in commands] == ["vent"] * 3


def test_a_poor_signal_a_loss_and_a_lost_link_are_put_in_words(page):
    events = in_tenths(patient())
    with plugged(page) as run:
        run.source.put(*events[:201], Status(10_000, lost_samples=12))
        expect(page.locator("#co")).to_have_text(NUMBER)
        expect(page.locator("#loss")).to_contain_text("12 samples")
        for event in events[201:251]:
            counts = event.counts.copy()
            counts[:, 0] = LEAD_OFF
            run.source.put(Samples(event.start, counts))
        expect(page.locator("#advice")).to_contain_text("ECG lead off: press each electrode")
        run.source.put(Link(False, "it was unplugged"))
        expect(page.locator("#link")).to_have_text("NO LINK")
        assert set(page.locator("main [data-dashed]").all_inner_texts()) == {"-"}


def test_a_guided_test_paces_the_breath_and_ends_with_its_result(page):
    protocol = protocols.parse(
        'version = 1\nname = "b"\ntitle = "Breaths"\nnot_for = "nobody"\n[[steps]]\nname = "deep"\n'
        'seconds = 30\nprompt = "Follow the bar."\naction = "deep-breathing"\n',
        "it",
    )
    events = in_tenths(patient(seconds=46))
    with plugged(page, protocol=protocol) as run:
        run.source.put(*events[:141])
        expect(page.locator("#instruction")).to_contain_text("Follow the bar")
        expect(page.locator("#breath")).to_contain_text("IN")
        drawn(page, 7000)
        full = page.locator("#lungs").bounding_box()["width"]
        run.source.put(*events[141:191])
        expect(page.locator("#breath")).to_contain_text("OUT")
        until(lambda: page.locator("#lungs").bounding_box()["width"] < full / 5)
        run.source.put(*events[191:])
        expect(page.locator("#result")).to_contain_text("Breaths:")
        expect(page.locator("#hr")).to_have_text("-")


@pytest.mark.skipif(os.name != "posix", reason="stops a process with a signal")
def test_the_command_outlives_a_tab_and_the_page_dashes_when_it_hangs_or_goes(page):
    with served("monitor", "sim", "--web", "--speed", "4") as (url, process):
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", url)
        page.goto(url)
        page.keyboard.press("+")
        assert "token" not in page.url
        page.reload()
        expect(page.locator("#co")).to_have_text(NUMBER)
        page.keyboard.press("Space")
        expect(page.locator("#link")).to_have_text("paused")
        process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#co")).to_have_text("-")
        finally:
            process.send_signal(signal.SIGCONT)
        expect(page.locator("#co")).to_have_text(NUMBER)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
        expect(page.locator("#link")).to_have_text("NO SERVER")
        assert set(page.locator("[data-dashed]").all_inner_texts()) == {"-"}

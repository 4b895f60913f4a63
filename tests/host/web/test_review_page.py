"""The review's page, in a real browser."""

import csv
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

import cardiout
from cardiout.analysis.results import headline
from cardiout.base.entries import Marker
from tests.browser import MARKUP, answer, served
from tests.streams import patient, recorded, until

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]


@pytest.fixture
def cor(tmp_path, page):
    path = recorded(patient(), tmp_path / "<i>é 'run'.cor", Marker(12, MARKUP))
    before = path.read_bytes()
    with served("review", path) as (url, process):
        page.goto(url)
        expect(page.locator("#headline")).to_contain_text("L/min")
        yield path
        page.keyboard.press("q")
        assert process.wait(30) == 0
        expect(page.locator("#headline")).to_have_text("CO -")
    assert path.read_bytes() == before


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def saved(page, count):
    expect(page.locator("#status")).to_contain_text(re.compile(rf"^{count} edits? saved"))


def window(page):
    return [
        float(s) for s in (page.locator("#strips").get_attribute("data-drawn") or "0 0").split()
    ]


def test_edits_by_keyboard_change_the_results_and_analyze_agrees(page, cor):
    beats, readout = cardiout.analyze(cor).beats, page.locator("#readout")
    expect(page.locator("#name")).to_have_text(cor.name)
    answer(page, "e", "8", "", "", "0:20")
    expect(page.locator("#headline")).to_contain_text(re.compile(r"CO (7\.9|8\.0)"))
    answer(page, "g", f"{beats['r_s'][20] - 0.1}")
    expect(readout).to_contain_text(f"interval {beats['rr_ms'][20]:.0f} ms, no fault")
    press(page, ".")
    expect(readout).to_contain_text(f"Cursor 0:{beats['r_s'][20]:06.3f}")
    press(page, "d")
    expect(page.locator("#notes")).to_contain_text(f"{len(beats['r_s']) - 1} beats")
    press(page, "a")
    expect(page.locator("#notes")).to_contain_text(f"{len(beats['r_s'])} beats")
    press(page, "Shift+ArrowRight", "Shift+ArrowRight", "v")
    expect(readout).to_contain_text(f"interval {beats['rr_ms'][20] + 20:.0f} ms")
    press(page, "l")
    expect(readout).to_contain_text("left out in the review")
    press(page, "o")
    expect(page.locator("#refusal")).to_contain_text("Select a span first")
    press(page, "PageUp", "PageUp", "s", *["ArrowRight"] * 10, "o")
    saved(page, 6)
    expect(page.locator("#headline")).to_have_text(headline(cardiout.analyze(cor).summary))
    press(page, *"uuuuuu")
    expect(page.locator("#undo")).to_be_disabled()
    unedited = cardiout.analyze(cor, edits=False).summary
    expect(page.locator("#headline")).to_have_text(headline(unedited))


def test_markers_and_phases_are_edited_as_text_and_reach_the_saved_files(page, cor):
    page.get_by_label(f"Edit the marker {MARKUP}").click()
    answer(page, None, f"={MARKUP}", "2:00")
    expect(page.locator(".problem")).to_contain_text("ends at 0:30")
    page.get_by_label("Time", exact=True).fill("10")
    press(page, "Enter")
    expect(page.locator("#phase-list")).to_contain_text(f"0:10-0:30 ={MARKUP}")
    answer(page, "n", "late", "20", "30")
    saved(page, 2)
    page.get_by_label("Edit the phase start").click()
    answer(page, None, "")
    saved(page, 3)
    files = {}
    for name in ("Report", "Beats", "Phases", "Summary"):
        with page.expect_download() as download:
            page.get_by_role("link", name=name).click()
        assert "é 'run'." in download.value.suggested_filename
        files[name] = Path(download.value.path()).read_text(encoding="utf-8-sig")
    phases = [row["phase"] for row in csv.DictReader(files["Phases"].splitlines())]
    assert phases == [f"'={MARKUP}", "late"]
    assert "Applied 3 edits" in files["Report"]
    assert MARKUP not in files["Report"]
    assert ",late" in files["Beats"]
    page.get_by_label("Take back: Set the phases").last.click()
    expect(page.locator("#phase-list li")).to_have_count(3)


def test_the_mouse_zooms_from_the_whole_file_to_single_samples(page, cor):
    press(page, "0")
    until(lambda: window(page) == [0, 30])
    box = page.locator("[data-role=ppg] .u-over").bounding_box()
    x, y = (lambda share: box["x"] + share * box["width"]), box["y"] + 10
    page.mouse.move(x(0.5), y)
    page.mouse.down()
    page.mouse.move(x(0.6), y)
    page.mouse.up()
    expect(page.locator("#readout")).to_contain_text("on PPG")
    press(page, "z")
    until(lambda: window(page) == pytest.approx([15, 18], abs=0.1))
    page.mouse.wheel(0, -5000)
    until(lambda: window(page)[1] - window(page)[0] == pytest.approx(10 / 500))
    page.locator("#overview .u-over").click(position={"x": box["width"] / 10, "y": 10})
    until(lambda: window(page)[0] == pytest.approx(3, abs=0.1))

"""From a key in the browser to the emulated board's pump and valves, and back."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from cardiout.sim import simulate
from tests.browser import NUMBER, served
from tests.rig import signals
from tests.streams import PERSON, until

pytestmark = [pytest.mark.emulator, pytest.mark.xdist_group("browser")]
SMALL = {"width": 500, "height": 400}  # far quicker to draw


def test_a_cuff_cycle_gives_a_pressure_and_a_held_cuff_vents_at_the_stop(boot, page):
    truth = simulate("rest", 60).truth
    board, _ = boot("adc", settings={"channels": ["cuff"], "rate_hz": 512})
    board.play(signals.from_patient("rest", 60))
    page.set_viewport_size(SMALL)
    with served("monitor", board.run(2).port, "--web", *PERSON) as (url, _):
        page.goto(url)
        expect(page.locator("#link")).to_have_text("link up")
        page.keyboard.press("f")
        page.keyboard.press("c")
        expect(page.locator("#caution")).to_contain_text("Cuff inflating")
        expect(page.locator("#caution")).to_contain_text("Holding at", timeout=300_000)
        page.locator("#stop").click()
        stopped_s = board.state().time_s
        until(lambda: board.state().safe)
        assert board.state().time_s < stopped_s + 3  # the hold would have lasted 10 s or more
        pressure = [*map(int, re.findall(r"\d+", page.locator("#bp").inner_text()))]
        assert pressure == pytest.approx([np.median(truth[n]) for n in ("sys", "dia")], abs=12)
        until(lambda: board.state().cuff_mmhg < 15)


def test_unplugging_turns_the_figures_to_dashes(emulate, patient, page, tmp_path):
    board = emulate("adc", settings={"channels": ["ecg"], "rate_hz": 512})
    board.play(patient)
    board.step(2.5)
    (socket := tmp_path / "usb").symlink_to(board.run(2).port)
    page.set_viewport_size(SMALL)
    with served("monitor", socket, "--web", *PERSON) as (url, _):
        page.goto(url)
        expect(page.locator("#hr")).to_have_text(NUMBER)
        expect(page.locator("#loss")).to_contain_text("lost: 0 samples")
        board.process.kill()
        socket.unlink()  # else it leads to whichever test's board next gets that terminal
        expect(page.locator("#alarm")).to_contain_text("No link")
        assert set(page.locator("main [data-dashed]").all_inner_texts()) == {"-"}

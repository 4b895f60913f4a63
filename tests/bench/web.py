"""The browser's views in headless Chromium: frames, delay, zoom, and what the server costs."""

from __future__ import annotations

import os
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, Page

from cardiout.base.person import Person
from cardiout.base.stream import Event, Samples, Source
from cardiout.fusion.settings import Settings
from cardiout.live.run import Plan, Run
from cardiout.signals.compiler import accelerate
from cardiout.sim import Simulation, simulate
from tests.bench import Unavailable, table, verdict
from tests.bench.speed import MINUTES, OPTIONS, repeated, usage
from tests.browser import chromium, launched, playing, served

SCREEN = {"width": 1920, "height": 1080}
WATCH_S = 20
BLOCK = 20  # samples that reach the host at once
HOURS = 24
_OPEN_MS = 3_600_000

# A drawing is on the screen by the frame after its own.
_WATCH_SWEEPS = """() => {
  window.shown = [];
  const sweeps = document.getElementById("sweeps");
  new MutationObserver(() => {
    const drawn = Number(sweeps.dataset.drawn);
    requestAnimationFrame(() => shown.push([Date.now() / 1000, drawn]));
  }).observe(sweeps, { attributes: true });
}"""
_TIME_A_KEY = """(key) => new Promise((resolve) => {
  const [strips, began] = [document.getElementById("strips"), performance.now()];
  const done = () => resolve(performance.now() - began);
  new MutationObserver(() => requestAnimationFrame(() => setTimeout(done)))
    .observe(strips, { attributeFilter: ["data-drawn"] });
  document.dispatchEvent(new KeyboardEvent("keydown", { key }));
})"""

Row = Sequence[str]


def _opened(browser: Browser, url: str) -> Page:
    page = browser.new_page(viewport=SCREEN)  # pyright: ignore[reportArgumentType]
    page.goto(url)
    return page


def _watched(page: Page) -> np.ndarray:
    """A row for each frame: when it was on the screen, and the samples that it had reached."""
    page.evaluate(_WATCH_SWEEPS)
    page.wait_for_timeout(1000 * WATCH_S)
    return np.array(page.evaluate("shown"))


def _live(browser: Browser) -> list[Row]:
    with served("demo", "--web") as (url, process):
        page = _opened(browser, url)
        page.get_by_text("▶ 1×").wait_for()
        page.wait_for_timeout(3000)
        cpu_s = usage(process.pid)[0]
        frames = _watched(page)
        share = (usage(process.pid)[0] - cpu_s) / WATCH_S
        page.close()
    rate = (np.diff(frames[:, 1]) > 0).sum() / WATCH_S
    return [
        ("Frames a second in which the sweep moved", f"{rate:.0f}", "≥ 30", verdict(rate >= 30)),
        ("The server meanwhile", f"{share:.0%} of a core", "< 15%", verdict(share < 0.15)),
    ]


def _memory(browser: Browser) -> Row:
    with served("demo", "--web", "--speed", "0") as (url, process):
        page, sizes_mb = _opened(browser, url), []
        for wait_s in (40, 60):
            page.wait_for_timeout(1000 * wait_s)
            sizes_mb.append(usage(process.pid)[1])
        page.close()
    measured = "{:.0f} MB, then {:.0f} MB".format(*sizes_mb)
    flat = sizes_mb[1] < 1.05 * sizes_mb[0]
    return "The server at full speed, 60 s apart", measured, "flat, ± 5%", verdict(flat)


class _Arriving(Source):
    """As a board: blocks come by the clock, and each one's moment is kept."""

    live = True

    def __init__(self, simulation: Simulation) -> None:
        self._info = simulation.info
        blocks = (event for event in simulation.source().events() if isinstance(event, Samples))
        self._counts = np.concatenate([block.counts for block in blocks])
        self.began_s = 0.0

    def arrival_s(self, end: np.ndarray | int) -> np.ndarray:
        """Of the block that holds the sample before `end`."""
        return self.began_s + np.ceil(end / BLOCK) * BLOCK / self._info.rate_hz

    def events(self) -> Iterator[Event]:
        yield self._info
        self.began_s = time.time()
        for start in range(0, len(self._counts), BLOCK):
            time.sleep(max(float(self.arrival_s(start + BLOCK)) - time.time(), 0))
            yield Samples(start, self._counts[start : start + BLOCK])


def _delay(browser: Browser) -> Row:
    accelerate.enable()
    source = _Arriving(simulate("rest", 3 * WATCH_S))
    run = Run(source, Settings(Person(40, "M", 175, 75)), Plan())
    with playing(run) as url:
        page = _opened(browser, url)
        page.wait_for_timeout(10_000)
        shown_s, drawn = _watched(page).T
        page.close()
    ends = np.arange(drawn[0] + 1, drawn[-1])
    delays_ms = 1000 * (shown_s[np.searchsorted(drawn, ends)] - source.arrival_s(ends))
    measured = f"median {np.median(delays_ms):.0f} ms; longest {delays_ms.max():.0f}"
    return "From the host to the screen", measured, "≤ 100 ms", verdict(delays_ms.max() <= 100)


def _peak_mb(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1000


def _review(browser: Browser, folder: Path) -> list[Row]:
    day = repeated(simulate("rest", 60 * MINUTES), HOURS * 60 // MINUTES, folder / "day.cor")
    with served("review", day, *OPTIONS) as (url, process):
        page, began = _opened(browser, url), time.perf_counter()
        results = page.locator("#headline", has_text="L/min")
        page.get_by_text("Working out").wait_for(timeout=_OPEN_MS)
        read_s = time.perf_counter() - began
        results.wait_for(timeout=_OPEN_MS)
        open_s = time.perf_counter() - began
        page.wait_for_timeout(1000)
        keys = ["0", *["+", "PageDown"] * 23, *["-"] * 22]  # to single samples, and back
        times_ms = [page.evaluate(_TIME_A_KEY, key) for key in keys]
        for key in "s", "ArrowRight", "o":
            page.keyboard.press(key)
        page.get_by_text("1 edit saved").wait_for(timeout=_OPEN_MS)
        with page.expect_download(timeout=_OPEN_MS):
            page.get_by_role("link", name="Report").click()
        peak_mb, slowest = _peak_mb(process.pid), max(times_ms)
    zooms = f"median {np.median(times_ms):.0f} ms; slowest of {len(keys)}, {slowest:.0f}"
    return [
        (f"Review of {HOURS} hours: a zoom or a pan", zooms, "≤ 200 ms", verdict(slowest <= 200)),
        (
            "Peak memory, with an edit and a report",
            f"{peak_mb:.0f} MB",
            "< 400 MB",
            verdict(peak_mb < 400),
        ),
        ("Until its signals show, and its results", f"{read_s:.0f} s, and {open_s:.0f} s", "", ""),
    ]


def run() -> str:
    if sys.platform != "linux" or not chromium():
        raise Unavailable("needs Chromium, and Linux's /proc")
    with launched() as browser, tempfile.TemporaryDirectory() as folder:
        live = [*_live(browser), _memory(browser), _delay(browser)]
        rows, version = [*live, *_review(browser, Path(folder))], browser.version
    return f"""## The browser's views

Rests on four simulated channels at 1 kHz, in headless Chromium {version.partition(".")[0]} at \
{SCREEN["width"]}×{SCREEN["height"]} with no GPU.
Browser and server share {os.cpu_count()} {os.uname().machine} cores. The server's share includes \
the virtual patient.
For the delay, samples reach the host {BLOCK} at a time, and count as on the screen at the frame
after the one that drew them. Each live figure is over {WATCH_S} s.

{table(("What", "Measured", "Target", ""), rows)}
"""

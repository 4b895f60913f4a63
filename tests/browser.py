"""A real browser, and a `cardiout` command that serves it a page."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, Page, sync_playwright

from cardiout.live.run import Run
from cardiout.web.live_view import LiveView
from cardiout.web.server import serving

LAPTOP = {"width": 1366, "height": 768}
NUMBER = re.compile(r"^\d")
MARKUP = "<img src=x onerror=alert(1)>"
# So that it reaches for nothing but the page.
_FLAGS = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


def chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@contextmanager
def launched() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=_FLAGS)


class Served(NamedTuple):
    url: str
    process: subprocess.Popen[str]


@contextmanager
def served(
    *arguments: str | Path,
    cwd: Path | None = None,
    command: Sequence[str | Path] = (sys.executable, "-m", "cardiout"),
) -> Iterator[Served]:
    """The command must say nothing on standard error."""
    line = [*command, *arguments, "--no-browser"]
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(line, cwd=cwd, stdout=subprocess.PIPE, stderr=errors, text=True)
        try:
            if process.stdout and (url := process.stdout.readline().strip()):
                yield Served(url, process)
        finally:
            process.terminate()
            try:
                process.communicate(timeout=30)
            finally:
                process.kill()
            errors.seek(0)
            if said := errors.read():
                raise RuntimeError(f"cardiout said: {said}")


@contextmanager
def playing(run: Run) -> Iterator[str]:
    """Plays the run and serves its page from this process. Yields the address."""
    run.listeners.append(view := LiveView(run))
    (thread := threading.Thread(target=run.play)).start()
    try:
        with serving(view, 0, browser=False) as url:
            yield url
    finally:
        run.stop()
        thread.join()


def answer(page: Page, key: str | None, *texts: str) -> None:
    """Open a form with `key`, type into its first fields, and accept it."""
    if key:
        page.locator("#question").wait_for(state="hidden")
        page.keyboard.press(key)
    page.locator("#question input:focus").wait_for()
    for text in texts:
        page.keyboard.press("Delete")
        page.keyboard.insert_text(text)
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.locator("#question:not([open]), .problem:not(:empty)").first.wait_for(state="attached")

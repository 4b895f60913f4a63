import os
from pathlib import Path

import pytest
from hypothesis import settings

# Each core already has a worker, and numpy's threads would only spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"

pytest_plugins = ["tests.rig.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--port", help="run the hardware-in-the-loop tests on the board at this port")


def pytest_collection_modifyitems(items):
    """The longest go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: not item.get_closest_marker("emulator"))


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings that lies beside the checkout."""
    if not RECORDINGS.is_dir():
        pytest.skip("needs the public recordings in ../shared/recordings")
    return RECORDINGS


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Keep tests away from the user's own profiles, and from the real VitalDB."""
    monkeypatch.setenv("CARDIOUT_VITALDB", (tmp_path / "no-vitaldb").as_uri())
    monkeypatch.setenv("CARDIOUT_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="module")
def _browser():
    """Not for the session: while Playwright runs, no other event loop can."""
    from playwright.sync_api import expect

    from tests import browser

    if not browser.chromium():
        pytest.skip("needs Chromium, as from `apt install chromium`")
    expect.set_options(timeout=60_000)
    with browser.launched() as launched:
        yield launched


@pytest.fixture
def page(_browser):
    """A tab, in which no script may fail, reach elsewhere, or put a user's text in as markup."""
    from tests.browser import LAPTOP

    page, troubles = _browser.new_page(viewport=LAPTOP), []
    page.set_default_timeout(60_000)
    page.on("pageerror", troubles.append)
    page.on("request", lambda r: "//127.0.0.1:" in r.url or troubles.append(r.url))
    page.on("console", lambda m: "Content Security" in m.text and troubles.append(m.text))
    yield page
    assert page.locator("img, i").count() == 0
    page.close()
    assert troubles == []

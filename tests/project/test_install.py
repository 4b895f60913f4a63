"""Cardiout as a user gets it: installed in a new environment, far from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.browser import served

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def uv(*args, cwd):
    return run(sys.executable, "-m", "uv", *args, cwd=cwd)


def wheel(folder):
    uv("build", "--wheel", "--out-dir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


def installed(package, folder, *options):
    uv("venv", "--python", sys.executable, "env", cwd=folder)
    lock = ["--constraints", ROOT / "requirements.lock"]
    uv("pip", "install", "--python", "env", *lock, *options, package(folder), cwd=folder)
    return folder / "env"


@pytest.mark.emulator
def test_an_installed_wheel_runs_demo_analyze_review_and_flash(tmp_path, emulate, page):
    board, env = emulate("adc", firmware=False), installed(wheel, tmp_path)

    def cardiout(*args):
        return run(env / "bin" / "cardiout", *args, cwd=tmp_path)

    demo = ["demo", "--seconds", "1", "--record", "demo.cor", "--protocol", "valsalva"]
    assert "sti_net" in cardiout(*demo)
    assert 3 < json.loads(cardiout("analyze", "demo.cor", "--json"))["co_l_min"] < 9
    assert list(env.rglob("cardiout/console/console.tcss"))
    with served("review", "demo.cor", cwd=tmp_path, command=[env / "bin" / "cardiout"]) as (url, _):
        page.goto(url)
        page.locator("#strips[data-drawn] canvas").first.wait_for()
    cardiout("flash", "--port", board.run().port, "--no-ble")
    replayed = cardiout("replay", "demo.cor", "--port", board.port, "--seconds", "5", "--json")
    assert json.loads(replayed)["identical"]


@pytest.mark.slow
def test_an_install_from_git_has_the_wheels_files(tmp_path):
    env = installed(git_url, tmp_path, "--no-deps")
    (packages,) = env.glob("lib/*/site-packages")
    with zipfile.ZipFile(wheel(tmp_path)) as built:
        assert [name for name in built.namelist() if not (packages / name).exists()] == []
    assert (env / "bin" / "cardiout").exists()

"""Each way of installing gives a program that works away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.recordings import simulated
from tests.support.running import without_display
from tests.support.screen import seconds_to_window, virtual_screen

ROOT = Path(__file__).parents[2]
CACHES = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")


@pytest.fixture(autouse=True)
def downloads_are_reused(monkeypatch):
    """Each test has a new home, in which the installers would find no cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", CACHES)


def output_of(*command, **options):
    env = {k: x for k, x in without_display().items() if k != "PYTHONPATH"} | options.pop("env", {})
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, env=env, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def require_results(command, arguments, folder):
    simulated("swine", 0, 12).write_csv(folder / "pig.csv")
    assert "stroke volume" in output_of(command, *arguments.split(), cwd=folder)


def test_the_linux_bundle_is_built_moved_put_in_the_menu_and_started(tmp_path, home):
    with virtual_screen() as screen:
        output_of(sys.executable, ROOT / "installer/linux_bundle.py", tmp_path, "--no-archive")
        bundle = (tmp_path / "aortic-workstation").rename(tmp_path / "moved here")
        findings = output_of(bundle / "add-to-menu", env=screen | {"PYTHONPATH": ""})
        assert (
            "cuff-active" in findings
            and "no distributed" in findings
            and "! Window" not in findings
        )
        entry = home / "applications/aortic-workstation.desktop"
        output_of("desktop-file-validate", entry)
        keys = dict(line.split("=", 1) for line in entry.read_text().splitlines()[1:])
        assert Path(keys["Icon"]).is_file()
        seconds_to_window([keys["Exec"].strip('"')], screen, cwd=tmp_path)
    require_results(home / ".local/bin/workstation", "demo --duration 10 -o demo.h5", tmp_path)
    (tmp_path / "r.hea").write_text("r 1 250 2\nr.dat 16 100/mmHg 16 0 0 0 0 ABP\n")
    (tmp_path / "r.dat").write_bytes(bytes(4))
    assert "ABP" in output_of(bundle / "workstation", "info", "r.hea", cwd=tmp_path)
    assert not re.search("no (neo|vitaldb)", findings)
    shutil.rmtree(bundle)


def test_pip_installs_a_wheel_that_it_builds_from_a_git_url(tmp_path):
    """The libraries are borrowed from this environment; the bundle's test installs them afresh."""
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    pip, wheels, venv = [sys.executable, "-m", "pip"], tmp_path / "wheels", tmp_path / "venv"
    output_of(*pip, "wheel", "--no-deps", "--wheel-dir", wheels, f"git+{ROOT.as_uri()}")
    output_of(sys.executable, "-m", "venv", "--without-pip", venv)
    paths = sysconfig.get_paths("venv", {"base": venv, "platbase": venv})
    python = shutil.which("python", path=paths["scripts"])
    output_of(
        *pip, "--python", python, "install", "--no-deps", "--no-compile", *wheels.glob("*.whl")
    )
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert Path(paths["purelib"], "workstation/gui/icon.svg").is_file()
    analyze = "analyze pig.csv -o o.h5 --species swine --site radial=radial --estimator tube-load"
    command = shutil.which("workstation", path=paths["scripts"])
    require_results(command, f"{analyze} --site femoral=femoral", tmp_path)

"""Sets up Aortic Workstation in this checkout, then runs or tests it. Standard library only.

python installer/bootstrap.py run [DEMO OPTIONS]
python installer/bootstrap.py test [PYTEST OPTIONS]
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

OLDEST_PYTHON = (3, 11)
MOST_WORKERS = 6
ROOT = Path(__file__).resolve().parent.parent
CONSTRAINTS = ROOT / "installer" / "constraints.txt"
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if sys.platform == "win32" else "bin")

# Each library that Qt loads, with its package on Debian or Ubuntu, and on Fedora.
QT_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
}
TEST_PROGRAMS = {
    "xvfb-run": ("xvfb", "xorg-x11-server-Xvfb"),
    "xauth": ("xauth", "xorg-x11-xauth"),
    "xdotool": ("xdotool", "xdotool"),
    "desktop-file-validate": ("desktop-file-utils", "desktop-file-utils"),
    "h5dump": ("hdf5-tools", "hdf5"),
    "pdftotext": ("poppler-utils", "poppler-utils"),
}
STATIC_CHECKS = {
    "lint": ["ruff", "check", "."],
    "format": ["ruff", "format", "--check", "."],
    "layers": ["lint-imports", "--no-logo"],
    "types": ["mypy"],
}


def say(text: str) -> None:
    print(text, flush=True)


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.call([str(part) for part in command], cwd=ROOT) == 0
    except OSError:
        return False


def install_python_packages(*, for_tests: bool) -> None:
    """Skipped while the project's requirements are those that were last installed."""
    wanted = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()
    digest = hashlib.sha256(wanted + os.fsencode(ROOT)).hexdigest()
    stamp, mark = VENV / "installed.txt", f"{digest} {'test' if for_tests else ''}"
    python = SCRIPTS / "python"
    installed = stamp.read_text() if stamp.exists() and succeeds(python, "-c", "") else ""
    if installed.startswith(mark):
        return
    say(f"Installing into {VENV}. This takes a minute or two, once.")
    if not installed and not succeeds(sys.executable, "-m", "venv", "--clear", VENV):
        sys.exit("Could not make the environment. On Debian or Ubuntu: apt install python3-venv")
    pip: list[str | Path] = [python, "-m", "pip", "install", "--quiet"]
    pip += ["--disable-pip-version-check", "--prefer-binary"]
    # The tests import a small part of their libraries, so compiling them all would only cost time.
    install = [*pip, "--no-compile", "-e", ".[test]"] if for_tests else [*pip, "-e", ".[formats]"]
    is_done = for_tests and install_with_uv(pip, python)
    if not is_done and not succeeds(*install, "--constraint", CONSTRAINTS):
        say("The tested versions could not be installed here. Trying the newest ones.")
        if not succeeds(*install):
            sys.exit("The installation failed; pip's reason is above. Is the network reachable?")
    stamp.write_text(mark)


def install_with_uv(pip: list[str | Path], python: Path) -> bool:
    """It is quicker than pip, and its cache then serves the test of the Linux bundle.

    It does not read pip's settings, so pip may succeed where it fails.
    """
    pinned: list[str | Path] = ["--constraint", CONSTRAINTS]
    uv: list[str | Path] = [SCRIPTS / "uv", "pip", "install", "--quiet", "--python", python]
    return succeeds(*pip, "uv", *pinned) and succeeds(*uv, "-e", ".[test]", *pinned)


def can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_system_packages(*, for_tests: bool) -> None:
    """Installs what is missing if that needs no password, and otherwise says how to."""
    if sys.platform != "linux":
        return
    missing = {name: found for name, found in QT_LIBRARIES.items() if not can_load(name)}
    if for_tests:
        missing.update({name: p for name, p in TEST_PROGRAMS.items() if not shutil.which(name)})
    if not missing:
        return
    if shutil.which("apt-get"):
        install = ["apt-get", "install", "-y", *sorted(apt for apt, _ in missing.values())]
    elif shutil.which("dnf"):
        install = ["dnf", "install", "-y", *sorted(dnf for _, dnf in missing.values())]
    else:
        say(f"Install the packages that provide: {' '.join(missing)}")
        return
    if not install_as_root(install):
        say(f"Some system packages are missing. To install them:\n  sudo {' '.join(install)}")


def install_as_root(install: list[str]) -> bool:
    as_root = [] if getattr(os, "geteuid", lambda: -1)() == 0 else ["sudo", "-n"]

    def quietly(*command: str) -> bool:
        whole = [*as_root, "env", "DEBIAN_FRONTEND=noninteractive", *command]
        return subprocess.call(whole, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL) == 0

    if as_root and not (shutil.which("sudo") and quietly("true")):
        return False
    say(f"Installing system packages: {' '.join(install[3:])}")
    if install[0] == "apt-get":
        quietly("apt-get", "update")
    return quietly(*install)


def run(options: list[str]) -> int:
    demo = subprocess.Popen([str(SCRIPTS / "workstation"), "demo", *options])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the demo's: it has a file to finish
    return demo.wait()


def check(command: list[str]) -> subprocess.CompletedProcess[str]:
    whole = [str(SCRIPTS / command[0]), *command[1:]]
    return subprocess.run(
        whole, cwd=ROOT, capture_output=True, text=True, errors="replace", check=False
    )


def worker_count() -> int:
    """One more than the cores, since a test that runs in true time mostly waits."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(cores + 1, MOST_WORKERS)


def test(options: list[str]) -> int:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of many processes compiles anew
    with ThreadPoolExecutor(1) as pool:  # each uses one core, so they run beside the tests
        checks = {name: pool.submit(check, command) for name, command in STATIC_CHECKS.items()}
        say("== tests")
        workers = ["-n", str(worker_count()), "--dist", "worksteal"]
        failed = [] if succeeds(SCRIPTS / "pytest", *workers, *options) else ["tests"]
    for name, future in checks.items():
        done = future.result()
        say(f"== {name}\n{(done.stdout + done.stderr).strip()}")
        if done.returncode:
            failed.append(name)
    if failed:
        say(f"Failed: {', '.join(failed)}")
    return 1 if failed else 0


def main(arguments: list[str]) -> int:
    if arguments[:1] not in (["run"], ["test"]):
        sys.exit(__doc__)
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Python 3.11 or newer is needed, and this is {sys.version.split()[0]}.")
    for_tests = arguments[0] == "test"
    with ThreadPoolExecutor(1) as pool:
        system = pool.submit(install_system_packages, for_tests=for_tests)
        install_python_packages(for_tests=for_tests)
    system.result()
    return (test if for_tests else run)(arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

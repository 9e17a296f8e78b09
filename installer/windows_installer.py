"""Builds a Windows installer that needs no Python, from python.org's embeddable runtime.

python -m pip install ".[package]"
python installer/windows_installer.py [FOLDER] [--stand-in ZIP]

It runs on Linux or Windows, and needs NSIS (`makensis`).
"""

import argparse
import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import nsist
from PIL import Image
from PySide6.QtGui import QImage

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
PYTHON = "3.12.10"
RUNTIME = f"python-{PYTHON}-embed-amd64.zip"
RUNTIME_SHA256 = "4acbed6dd1c744b0376e3b1cf57ce906f9dc9e95e68824584c8099a63025a3c3"
WINDOWS_ONLY = ("colorama",)  # pip judges markers by the system that it runs on
ENTRY = "workstation.cli.main:main"
# With LZMA the build takes many minutes. An upgrade must not keep the old version's packages.
TEMPLATE = """[% extends "pyapp.nsi" %]
[% block modernui %]SetCompressor zlib
[[ super() ]][% endblock %]
[% block install_pkgs %]RMDir /r "$INSTDIR\\pkgs"
[[ super() ]][% endblock %]
"""


def require_official(runtime: Path) -> None:
    if hashlib.sha256(runtime.read_bytes()).hexdigest() != RUNTIME_SHA256:
        sys.exit(f"{runtime.name} is not python.org's: its SHA-256 differs.")


def fetch_wheels(folder: Path) -> Path:
    """Returns our own."""
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    [own] = folder.glob("*.whl")
    pinned = ["--constraint", str(HERE / "constraints.txt")]
    # docopt, which bioread names, is published only as source.
    subprocess.run([*pip, "wheel", *pinned, "--wheel-dir", folder, "docopt"], check=True)
    target = ["--platform", "win_amd64", "--python-version", PYTHON, "--only-binary", ":all:"]
    places = ["--find-links", str(folder), "--dest", str(folder)]
    subprocess.run(
        [*pip, "download", *pinned, *target, *places, f"{own}[formats]", *WINDOWS_ONLY], check=True
    )
    return own


def write_icon(path: Path) -> str:
    QImage(str(ROOT / "workstation/gui/icon.svg")).save(str(path.with_suffix(".png")))
    Image.open(path.with_suffix(".png")).save(path)
    return str(path)


def build(folder: Path, work: Path, stand_in: Path | None) -> Path:
    os.environ["PYNSIST_CACHE_DIR"] = str(work)
    if stand_in:
        shutil.copy(stand_in, work / RUNTIME)
    else:
        urllib.request.urlretrieve(
            f"https://www.python.org/ftp/python/{PYTHON}/{RUNTIME}", work / RUNTIME
        )
        require_official(work / RUNTIME)
    version = fetch_wheels(work / "wheels").name.split("-")[1]
    name = f"Aortic-Workstation-{version}{'-DO-NOT-SHIP' if stand_in else ''}.exe"
    (template := work / "ours.nsi").write_text(TEMPLATE)
    icon = write_icon(work / "workstation.ico")
    shortcut = {"entry_point": ENTRY, "console": False, "icon": icon, "extra_preamble": None}
    builder = nsist.InstallerBuilder(
        "Aortic Workstation",
        version,
        {"Aortic Workstation": shortcut},
        icon=icon,
        py_version=PYTHON,
        py_bitness=64,
        inc_msvcrt=False,  # Windows 10 has it
        build_dir=str(work / "build"),
        installer_name=name,
        nsi_template=template.name,
        local_wheels=[str(work / "wheels" / "*.whl")],
        commands={"workstation": {"entry_point": ENTRY, "console": True, "extra_preamble": None}},
        extra_files=[(str(ROOT / x), "$INSTDIR") for x in ("README.md", "docs", "resources")],
    )
    with contextlib.chdir(work):  # where pynsist looks for a template
        if builder.run():
            sys.exit("makensis failed, or is missing. On Debian or Ubuntu: apt install nsis")
    folder.mkdir(parents=True, exist_ok=True)
    return Path(shutil.move(work / "build" / name, folder / name))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist")
    parser.add_argument("--stand-in", type=Path, help="Another runtime, only to check the build")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print(build(options.folder, Path(scratch), options.stand_in))

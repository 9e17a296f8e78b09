"""Builds a folder that runs on a Linux computer with no Python, and packs it as a .tar.gz.

python installer/linux_bundle.py [FOLDER] [--no-archive]

It holds a copy of the Python that runs this, so build it on the oldest system that must run it.
A whole Python, and not a frozen program, lets users' plugins import what they like.
"""

import argparse
import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
NAME = "aortic-workstation"
UNWANTED = (
    "site-packages",
    "dist-packages",
    "test",
    "idlelib",
    "config-3*",
    "*tkinter*",
    "*.opt-?.pyc",
)
UNDER_THE_GPL = ("readline*", "_*dbm*")
OF_THE_SYSTEM = re.compile(r"ld-linux|lib(c|m|dl|rt|pthread|util|gcc_s|stdc\+\+|z)\.so")


def copy_python(bundle: Path) -> Path:
    """Returns its site-packages."""
    library = bundle / "lib" / f"python{sysconfig.get_python_version()}"
    shutil.copytree(
        sysconfig.get_path("stdlib"),
        library,
        ignore=shutil.ignore_patterns(*UNWANTED, *UNDER_THE_GPL),
    )
    (bundle / "bin").mkdir()
    python = shutil.copy(Path(sys.executable).resolve(), bundle / "bin" / "python3")
    binaries = [python, *library.glob("lib-dynload/*.so")]
    linked = subprocess.run(["ldd", *binaries], capture_output=True, text=True, check=True).stdout
    for name, path in set(re.findall(r"(\S+) => (/\S+)", linked)):
        if not OF_THE_SYSTEM.match(name):
            shutil.copy(path, bundle / "lib" / name)
    return library / "site-packages"


def install_into(packages: Path) -> None:
    """With uv if this Python has it, since it links files from its cache. Failing that, pip."""
    install = ["pip", "install", "--quiet", "--constraint", str(HERE / "constraints.txt")]
    install += ["--target", str(packages), f"{ROOT}[formats]"]
    uv = [sys.executable, "-m", "uv", *install, "--python", sys.executable]
    if not find_spec("uv") or subprocess.call([*uv, "--refresh-package", NAME]):
        pip = [sys.executable, "-m", *install, "--no-compile", "--disable-pip-version-check"]
        subprocess.run(pip, check=True)


def build(folder: Path) -> Path:
    shutil.rmtree(bundle := folder / NAME, ignore_errors=True)
    install_into(copy_python(bundle))
    for name in ("workstation", "add-to-menu"):
        Path(shutil.copy(HERE / "linux" / name, bundle)).chmod(0o755)
    for path in (
        HERE / "linux" / f"{NAME}.desktop",
        ROOT / "workstation/gui/icon.svg",
        ROOT / "README.md",
    ):
        shutil.copy(path, bundle)
    for name in ("docs", "resources"):
        shutil.copytree(ROOT / name, bundle / name)
    return bundle


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "dist")
    parser.add_argument("--no-archive", action="store_true")
    options = parser.parse_args()
    made = str(build(options.folder.resolve()))
    print(made if options.no_archive else shutil.make_archive(made, "gztar", options.folder, NAME))

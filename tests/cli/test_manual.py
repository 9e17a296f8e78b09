"""Every command that the manual shows in a block is run, in a folder with the files it names."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.recordings import simulated
from tests.support.reviewing import session_in
from tests.support.running import QUICK_COMMAND, succeeded, wait_until, without_display
from tests.support.screen import seconds_to_window, virtual_screen
from workstation.storage.hdf5.session import StoredSession

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LINES = [
    line.partition("#")[0].strip()
    for page in PAGES
    for line in re.findall(r"(?m)^workstation\b.*", page.read_text("utf-8"))
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    shutil.move(session_in(folder), folder / "made")
    for name in ("pig.h5", "out.h5", "sessions/pig.h5"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(folder / "made", folder / name)
    simulated("swine", 0, 12).write_csv(folder / "lines.csv")
    shutil.copy(ROOT / "resources/rigs/simulator.toml", folder / "rig.toml")
    return folder


@pytest.mark.parametrize("line", dict.fromkeys(LINES))
def test_it_runs(line, files, tmp_path):
    folder, arguments = shutil.copytree(files, tmp_path / "here"), shlex.split(line)[1:]
    if output := "-o" in arguments and folder / arguments[arguments.index("-o") + 1]:
        output.unlink(missing_ok=True)
    if arguments[:1] in ([], ["open"]):
        with virtual_screen() as screen:
            seconds_to_window([*QUICK_COMMAND, *arguments], screen, cwd=folder)
    elif arguments[0] == "record":
        if sys.platform == "win32":
            pytest.skip("Windows cannot send Ctrl-C to one program")
        with subprocess.Popen([*QUICK_COMMAND, *arguments], cwd=folder) as program:
            journal = folder / f"{output.name}.journal"
            wait_until(lambda: journal.exists() and journal.stat().st_size > 10_000)
            program.send_signal(signal.SIGINT)
        with StoredSession(output) as session:
            assert session.recording.duration_s > 0
    else:
        assert succeeded(*arguments, cwd=folder, env=without_display())
        assert not output or output.stat().st_size


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere_and_its_tables_are_filled(page):
    text = page.read_text("utf-8")
    for name, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in titles]
    assert not re.search(r"<!-- (?!end).* -->\n<!-- end -->", text)

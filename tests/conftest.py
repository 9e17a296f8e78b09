import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Or glibc hands each large array's pages back to the system, and faults them in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(1 << 25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(1 << 28))
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import platformdirs
import pytest
from hypothesis import HealthCheck, settings

from tests.support import once, warm
from tests.support.running import Cable
from workstation.runtime import log

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


LONGEST = ("tests/gui/test_the_day.py", "tests/installer/", "tests/gui/")


def pytest_configure(config):
    once.share_results()
    warm.use_for_children()


def pytest_collection_modifyitems(items):
    """Long tests go first, so that none is left to run alone while the other workers are idle."""
    items.sort(key=lambda item: [not item.nodeid.startswith(start) for start in LONGEST])


def pytest_collection_finish():
    warm.collect_less_garbage()


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keeps tests away from the user's own preferences, plugins and sessions."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "plugins").mkdir()
    monkeypatch.setenv("WORKSTATION_PLUGINS", str(folder / "plugins"))
    monkeypatch.setenv("HOME", str(folder))
    for name in ("CONFIG_HOME", "DATA_HOME", "STATE_HOME", "DOCUMENTS_DIR"):
        monkeypatch.setenv(f"XDG_{name}", str(folder))
    monkeypatch.setattr(platformdirs, "user_config_path", lambda *_: folder)
    monkeypatch.setattr(platformdirs, "user_documents_path", lambda: folder)
    monkeypatch.setattr(platformdirs, "user_log_path", lambda *_: folder)
    monkeypatch.setattr(platformdirs, "user_state_path", lambda name, _: folder / name)
    monkeypatch.setattr(log, "_logged_at", {})
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture
def cable(tmp_path):
    cable = Cable(tmp_path)
    yield cable
    cable.unplug()

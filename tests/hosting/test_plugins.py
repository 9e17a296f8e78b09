import h5py
import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.running import add_plugin
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.hosting import analysis_process
from workstation.hosting.catalog import read_catalog
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import Method
from workstation.storage.hdf5.session import StoredSession

SITES = {name: name for name in ("radial", "femoral", "aortic", "flow")}


@pytest.fixture
def run(tmp_path):
    table = simulated("swine", 0, 12).write_csv(tmp_path / "pig.csv")

    def run(estimator, **settings):
        request = Request(
            species="swine", sites=SITES, method=Method(estimator=estimator, settings=settings)
        )
        analyze(table, tmp_path / "out.h5", request, force=False, progress=lambda _: None)
        return tmp_path / "out.h5"

    return run


def test_a_folder_plugin_gets_its_settings_sees_no_reference_and_is_not_needed_to_read(
    home, run, monkeypatch
):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    body = """
        parameters = Shift()
        def reconstruct(self, window, model):
            print("chatter that must not reach the link, or fail in a code page: \\u8840")
            assert [line.site for line in window.lines] == ["radial", "femoral"]
            return window.lines[0].samples + self.parameters.by_mmhg
    """
    add_plugin(home, "mine", body, "class Shift(Parameters):\n    by_mmhg: float = 0")
    path = run("mine", by_mmhg="3")
    (home / "plugins" / "mine.py").unlink()
    with StoredSession(path) as session, h5py.File(path) as file:
        [analysis] = session.analyses()
        assert analysis.provenance.parameters == {"by_mmhg": 3}
        np.testing.assert_allclose(analysis.trace[500:2500], file["channels/radial"][500:2500] + 3)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("def identify(self, w): 1 / 0", "'bad' failed: ZeroDivisionError"),
        ("def identify(self, w): sys.exit(3)", "'bad' failed: SystemExit"),
        ("def identify(self, w): os._exit(7)", r"'bad'.*ended its process \(exit code 7"),
        ("def identify(self, w):\n    while True: pass", "'bad'.*gave no answer"),
        ("def reconstruct(self, w, m): return [1, 2]", "'bad' failed.*shape"),
        ("def reconstruct(self, w, m): return w.lines[0].samples * 9", "mean is far"),
        ("def reconstruct(self, w, m): return w.lines[0].samples * np.nan", "not finite"),
        ("def identify(self, w): raise CannotEstimate('too quiet')", "too quiet"),
        ("accepts_sites = ('aortic',)", "cannot be given the site 'aortic'"),
        ("api_version = 99", "needs plugin API 99"),
    ],
)
def test_a_bad_plugin_is_named_and_leaves_no_file(home, run, tmp_path, monkeypatch, body, message):
    if "while True" in body:
        monkeypatch.setattr(analysis_process, "OFFLINE_PATIENCE_S", 1)
    add_plugin(home, "bad", body)
    with pytest.raises(WorkstationError, match=message):
        run("bad")
    assert [path.name for path in tmp_path.iterdir()] == ["pig.csv"]


def test_plugins_that_fail_to_load_do_not_hide_the_others(home):
    add_plugin(home, "a-dies", before="os._exit(1)")
    add_plugin(home, "auto")
    add_plugin(home, "b-raises", before="import no_such_module")
    add_plugin(home, "works")
    catalog = read_catalog()
    estimators = catalog.of_kind("estimator")
    assert {"auto", "tube-load", "adaptive", "works"} <= set(estimators)
    assert estimators["auto"].source.is_built_in
    dies, taken, raises = catalog.failures
    assert "'a-dies.py' ended its process" in dies
    assert "'auto' is taken" in taken
    assert "no_such_module" in raises


def test_an_installed_package_adds_a_plugin_by_its_entry_point(home, run, monkeypatch):
    add_plugin(home, "packaged")
    about = home / "site" / "theirs-1.dist-info"
    about.mkdir(parents=True)
    (home / "plugins" / "packaged.py").rename(about.parent / "theirs.py")
    (about / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[workstation.estimators]\npackaged = theirs:Mine\n")
    monkeypatch.syspath_prepend(about.parent)
    monkeypatch.setenv("PYTHONPATH", str(about.parent))
    with StoredSession(run("packaged")) as session:
        assert session.analyses()[0].provenance.estimator == "packaged"

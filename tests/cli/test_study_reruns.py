"""A study's kept rows are used only while all that they rest on is unchanged."""

import pytest

from workstation.batch.request import Request
from workstation.batch.study import tabulating

RECORD = {
    "pig.hea": "pig/3 1 100 30\nfirst 10\n~ 10\nsecond 10\n",
    "first.hea": "first 1 100 10\nsamples.dat 16 10/mmHg 16 0 0 0 0 ABP\n",
    "second.hea": "second 1 100 10\nOTHER.DAT 16 10/mmHg 16 0 0 0 0 ABP\n",
    "samples.dat": "0" * 20,
    "other.dat": "0" * 20,
    "pig.atr": "00",
}


@pytest.fixture
def is_redone(tmp_path, monkeypatch):
    """Make a function that runs the study, and says whether the record was read."""
    for name, text in RECORD.items():
        (tmp_path / name).write_text(text)
    for folder in ("plugins/helpers/__pycache__", "site/their_plugin", "site/their-1.dist-info"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "site/their_plugin/__init__.py").touch()
    (tmp_path / "site/their-1.dist-info/METADATA").write_text("Name: their\nVersion: 1\n")
    points = "[workstation.estimators]\ntheirs = their_plugin.main:Theirs\n"
    (tmp_path / "site/their-1.dist-info/entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setenv("WORKSTATION_PLUGINS", str(tmp_path / "plugins"))
    monkeypatch.setattr(tabulating, "_in_processes", lambda files, _: ((x, [{}]) for x in files))

    def run(name="pig.hea"):
        told = []
        study = tabulating.Study(request=Request())
        tabulating._gathered([tmp_path / name], tmp_path / "done", study, lambda *x: told.append(x))
        return told[0][1] == "done"

    return run


def grow(path):
    with path.open("a") as file:
        file.write("\n")


@pytest.mark.parametrize(
    "name", [*RECORD, "pig.qrs", "plugins/helpers/tube.py", "site/their_plugin/main.py"]
)
def test_a_change_to_any_file_that_the_rows_rest_on_is_seen(tmp_path, is_redone, name):
    assert is_redone()
    grow(tmp_path / name)
    assert is_redone()


def test_a_record_may_be_named_by_any_of_its_files(tmp_path, is_redone):
    assert is_redone("pig.atr")
    grow(tmp_path / "samples.dat")
    assert is_redone("pig.atr")


def test_other_files_cause_no_work(tmp_path, is_redone):
    assert is_redone()
    for name in ("rat.dat", "pig.xlsx", "plugins/helpers/__pycache__/tube.pyc"):
        grow(tmp_path / name)
    assert not is_redone()


def test_the_programs_own_code_is_among_what_they_rest_on():
    from workstation.batch.study.fingerprint import code_files

    assert {"tabulating.py", "valve.npz", "artery.py"} <= {path.name for path in code_files()}

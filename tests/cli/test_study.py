import csv
import shutil

import openpyxl
import pytest

from tests.support.recordings import simulated
from tests.support.reviewing import session_in
from tests.support.running import refused, succeeded, workstation
from workstation.batch.request import Request
from workstation.batch.study.tabulating import Study, _fingerprint
from workstation.model.recording import Event
from workstation.model.results.analysis import Method
from workstation.sessions.editing.editor import Editor
from workstation.sessions.review import Review


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "pigs").mkdir()
    shutil.move(session_in(tmp_path), folder / "a.h5")
    shutil.copy(folder / "a.h5", folder / "b.h5")
    return folder


def rows_in(name):
    with open(name, encoding="utf-8") as file:  # noqa: PTH123
        return list(csv.DictReader(file))


def test_a_bad_file_stops_no_other_and_a_rerun_does_only_what_has_changed(folder):
    (folder / "bad.h5").write_bytes((folder / "a.h5").read_bytes()[:3000])
    first = workstation("study", "pigs", "-o", "all.csv")
    assert first.returncode == 1 and "bad.h5" in first.stderr and "100%" in first.stdout
    a, b, bad = rows_in("all.csv")
    assert a["Mean (mmHg)"] == b["Mean (mmHg)"] != "" == bad["Mean (mmHg)"]
    assert "damaged" in bad["Problem"] and not a["Problem"]
    assert "copy of" in b["Problem"]
    with Review(folder / "b.h5") as review:
        Editor(review).change_event(None, Event(time_s=0, duration_s=8, kind="excluded"))
    (folder / "bad.h5").unlink()
    again = succeeded("study", "pigs", "-o", "all.csv")
    assert "a.h5: done already" in again and "b.h5: done\n" in again
    same, edited = rows_in("all.csv")
    assert same["Beats"] == a["Beats"] and int(edited["Beats"]) < int(b["Beats"])


def test_an_unedited_workbook_is_made_again_with_no_copy(folder):
    (folder / "b.h5").rename(folder / "b.h5.journal")
    assert workstation("study", "pigs", "-o", "all.xlsx").returncode == 1
    (folder / "b.h5.journal").rename(folder / "b.h5")
    succeeded("study", "pigs", "-o", "all.xlsx")
    assert [x.name for x in folder.parent.glob("*.xlsx")] == ["all.xlsx"]
    assert "Weight (kg)" in next(openpyxl.load_workbook("all.xlsx").active.values)


def test_a_table_that_its_user_has_edited_is_not_replaced_unasked(folder):
    succeeded("study", folder / "a.h5", "-o", table := folder / "all.csv")
    table.write_bytes(edited := table.read_bytes() + b"my own row")
    assert "--force" in refused("study", folder / "a.h5", "-o", table)
    assert table.read_bytes() == edited


def test_rows_are_made_anew_when_a_file_that_a_setting_names_has_changed(folder):
    (named := folder / "filter.json").write_text("first")
    study = Study(
        request=Request(method=Method(estimator="trained", settings={"filter": str(named)}))
    )
    before = _fingerprint(folder / "a.h5", study)
    assert _fingerprint(folder / "a.h5", study) == before
    named.write_text("trained again")
    assert _fingerprint(folder / "a.h5", study) != before


def test_a_dask_cluster_analyses_what_has_no_analysis(tmp_path):
    from distributed import LocalCluster

    files = [simulated("swine", n, 12).write_csv(tmp_path / f"{n}.csv") for n in (0, 1)]
    options = "--species", "swine", "--site", "aortic=aortic", "--table", "periods", "--period", 6
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=1, **local) as cluster:
        address = cluster.scheduler_address
        succeeded("study", *files, "-o", tmp_path / "t.xlsx", "--cluster", address, *options)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 2
    header, *rows = openpyxl.load_workbook(tmp_path / "t.xlsx").active.values
    means = [row[header.index("aortic mean (mmHg)")] for row in rows]
    true = [simulated("swine", n, 12).signals["aortic"].mean() for n in (0, 0, 1, 1)]
    assert means == pytest.approx(true, abs=2)

"""`--force` deletes only our own untouched output, or a file that the new one holds whole."""

import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import platformdirs
import pyedflib
import pytest
from scipy.io import savemat

from workstation.batch.importing import import_file
from workstation.model.clock_table import Knot
from workstation.model.recording import Event
from workstation.model.table import Table
from workstation.sessions.editing.editor import Editor
from workstation.sessions.export import Choice, export
from workstation.sessions.review import Review
from workstation.sessions.writing import ledger
from workstation.sessions.writing.new_files import new_output
from workstation.storage.hdf5.layout import write_table

SAMPLES = 90 + 20 * np.sin(np.arange(500) / 20)
WAVEFORMS = Choice(table="waveforms")
EVENTS = Choice(table="events")
NOTE = Event(time_s=1, text="Bled")


@pytest.fixture(autouse=True)
def pig(tmp_path, home, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(platformdirs, "user_state_path", lambda *_: home)
    write_raw("raw.csv", SAMPLES)
    imported("raw.csv", "pig.h5")


def write_raw(name, samples, heading="radial (mmHg)"):
    rows = np.column_stack([np.arange(len(samples)) / 100, samples])
    np.savetxt(name, rows, delimiter=",", header=f"time (s),{heading}", comments="")


def imported(source, target):
    return import_file(Path(source), Path(target), rate_hz=None, force=True, progress=float)


def exported(name, choice=WAVEFORMS, source="pig.h5"):
    with Review(Path(source)) as review:
        return export(review, Path(name), choice, force=True, progress=float)


def edit(old, new, name="pig.h5"):
    with Review(Path(name)) as review:
        Editor(review).change_event(old, new)


def kept():
    return [path.read_bytes() for path in Path().glob("*.replaced*")]


def forget(home):
    shutil.rmtree(home / "outputs")


def workbook_with_another_sheet(name):
    exported(name)
    book = openpyxl.load_workbook(name)
    book.create_sheet("Gases").append(["pH", 7.31])
    book.save(name)


def table_with_a_note(name):
    edit(None, NOTE)
    exported(name, EVENTS)
    Path(name).write_bytes(Path(name).read_bytes().replace(b"Bled", b"Bled 300 mL"))


def session_with_no_signature(name):
    Path(name).write_bytes(b"X" + Path("pig.h5").read_bytes()[1:])


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("old.csv", lambda name: write_raw(name, SAMPLES / 2, "Duration")),
        ("old.csv", lambda name: Path(name).write_bytes(b"\0\1 no table")),
        ("old.csv", table_with_a_note),
        ("old.xlsx", workbook_with_another_sheet),
        ("old.mat", lambda name: savemat(name, {"radial": SAMPLES, "fs": 100, "ph": [7.3, 7.4]})),
        ("old.edf", lambda name: Path(name).write_text("0       cut short")),
        ("old.h5", session_with_no_signature),
        ("old.h5", lambda name: Path(name).write_bytes(Path("pig.h5").read_bytes()[:3000])),
    ],
)
def test_a_file_that_is_not_surely_ours_is_kept(name, make):
    make(name)
    before = Path(name).read_bytes()
    [remark] = exported(name)
    assert kept() == [before] and "old.replaced" in remark


@pytest.mark.parametrize("name", ["paper.pdf", "photo.png", "drawing.svg", "settings.json"])
def test_someones_own_document_is_kept_and_ours_is_replaced(name):
    Path(name).write_text("their own")
    for text in ("first", "second"):
        with new_output(Path(name), force=True) as output:
            output.scratch.write_text(text)
    assert kept() == [b"their own"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".mat", ".edf", ".h5"])
def test_our_own_export_is_replaced_after_a_move_and_an_edit(suffix):
    edit(None, NOTE)
    Path(f"first{suffix}").touch()
    assert exported(f"first{suffix}") == []
    Path(f"first{suffix}").rename(f"moved{suffix}")
    edit(NOTE, replace(NOTE, text="Bled again"))
    with Review(Path("pig.h5")) as review:
        step = review.notes.calibrations.row(0)
        Editor(review).change_calibration(step, replace(step, gain=2))
    assert exported(f"moved{suffix}") == [] and not kept()


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".mat", ".edf", ".h5"])
def test_the_same_export_from_another_computer_is_replaced(suffix, home):
    exported(f"out{suffix}")
    forget(home)
    if suffix == ".mat":
        Path("out.mat").write_bytes(Path("out.mat").read_bytes().replace(b" 20", b" 19", 1))
    if suffix == ".xlsx":
        with zipfile.ZipFile("out.xlsx") as book:
            parts = {name: book.read(name) for name in book.namelist()}
        parts["docProps/core.xml"] = parts["docProps/core.xml"].replace(b">20", b">19")
        with zipfile.ZipFile("out.xlsx", "w") as book:
            for name, content in parts.items():
                book.writestr(name, content)
    assert exported(f"out{suffix}") == [] and not kept()


def test_an_earlier_releases_table_is_replaced_and_one_with_a_further_column_is_kept():
    edit(None, NOTE)
    exported("out.csv", EVENTS)
    lines = Path("out.csv").read_bytes().splitlines()
    Path("out.csv").write_bytes(b"".join(x.rpartition(b",")[0] + b"\r\n" for x in lines))
    assert exported("out.csv", EVENTS) == []
    Path("out.csv").write_bytes(b"".join(x + b",mine\r\n" for x in lines))
    assert exported("out.csv", EVENTS) and len(kept()) == 1


@pytest.mark.parametrize("case", ["animal", "part", "table", "damage", "backup", "unaudited"])
def test_our_own_export_of_samples_is_kept_unless_the_new_one_follows_from_it(case):
    shutil.copy("pig.h5", "next.h5")
    if case == "backup":
        edit(None, NOTE)
    if case == "unaudited":
        with h5py.File("pig.h5", "r+") as file:
            file["subject"].attrs["id"] = "Pig 7"
    name = "out.csv" if case == "table" else "out.edf"
    exported(name)
    before = Path(name).read_bytes()
    if case == "animal":
        write_raw("other.csv", SAMPLES + 1)
        Path("next.h5").unlink()
        imported("other.csv", "next.h5")
    if case == "damage":
        with h5py.File("next.h5", "r+") as file:
            file["channels/radial"][7] += 30
    choice = {"part": Choice(span_s=(1, 2)), "table": EVENTS}.get(case, WAVEFORMS)
    assert "may hold samples" in exported(name, choice, "next.h5")[-1] and kept() == [before]


@pytest.mark.parametrize(
    "change",
    [
        lambda file: file["raw/radial"].write_direct(np.ones(500)),
        lambda file: file["subject"].attrs.create("group", "sham"),
        lambda file: file["subject"].attrs.create("weight_kg", 41.0),
        lambda file: file["channels/radial"].attrs.create("site", "femoral"),
        lambda file: file["channels/radial"].attrs.create("start_s", 60.0),
        lambda file: file["events"].create_dataset("mine", data=[1.0]),
        lambda file: file.create_dataset("gases", data=[7.31]),
        lambda file: write_table(file, "events", Table(Event, [replace(NOTE, kind="alarm")])),
    ],
)
def test_a_session_is_kept_whose_checksums_and_audit_hide_a_difference(change):
    with h5py.File("pig.h5", "r+") as file:
        change(file)
    before = Path("pig.h5").read_bytes()
    assert imported("raw.csv", "pig.h5") and kept() == [before]


def test_a_damaged_copy_does_not_replace_a_sound_session():
    shutil.copy("pig.h5", "damaged.h5")
    with h5py.File("damaged.h5", "r+") as file:
        file["raw/radial"][7] += 30
    before = Path("pig.h5").read_bytes()
    with new_output(Path("pig.h5"), force=True, is_session=True) as output:
        shutil.copyfile("damaged.h5", output.scratch)
    assert kept() == [before]


def test_what_flags_gave_may_differ_in_an_untouched_session():
    with new_output(Path("out.h5"), force=False, is_session=True) as output:
        shutil.copyfile("pig.h5", output.scratch)
        with h5py.File(output.scratch, "r+") as file:
            file["channels/radial"].attrs["site"] = "femoral"
    assert imported("raw.csv", "out.h5") == []


def test_a_damaged_sessions_edits_go_with_it():
    edit(None, NOTE)
    session_with_no_signature("pig.h5")
    imported("raw.csv", "pig.h5")
    assert [x.name for x in Path().glob("*.edits")] == ["pig.replaced.h5.edits"]


def test_the_ledger_is_bounded_and_its_failure_only_keeps_a_file(home, monkeypatch):
    monkeypatch.setattr(ledger, "_MOST_ENTRIES", 2)
    for name in ("a.csv", "a.edf", "a.mat"):
        exported(name)
    assert len(list((home / "outputs").iterdir())) == 2
    forget(home)
    (home / "outputs").write_text("not a folder")
    exported("out.csv", EVENTS)
    edit(None, replace(NOTE, time_s=2))
    assert exported("out.csv", WAVEFORMS) and len(kept()) == 1


def test_a_users_file_with_a_name_like_a_scratch_files_is_not_swept(monkeypatch):
    monkeypatch.setattr("workstation.sessions.writing.new_files._ABANDONED_S", -9)
    Path("data.20240131.part").write_text("theirs")
    exported("out.csv")
    assert Path("data.20240131.part").exists()


def test_an_edf_export_warns_of_a_wild_sample_and_marks_all_that_a_clock_spread_it_into():
    write_raw("wild.csv", np.where(np.arange(500) == 200, 620764, 80.0))
    imported("wild.csv", "wild.h5")
    knots = [Knot(device_s=0, session_s=0), Knot(device_s=5, session_s=5.00005)]
    with h5py.File("wild.h5", "r+") as file:
        write_table(file.require_group("clocks"), "0", Table(Knot, knots))
    [warning] = exported("out.edf", source="wild.h5")
    assert "'radial' has 1 sample" in warning and "2.000 s" in warning
    with pyedflib.EdfReader("out.edf") as file:
        values = file.readSignal(0)
        [time_s], [length_s], _ = file.readAnnotations()
    np.testing.assert_allclose(np.delete(values, range(197, 204))[:490], 80, atol=0.001)
    assert (time_s, length_s) == (1.97, 0.07)

"""Each channel's own numbers, from a file to the session, the tables and the exports."""

import csv
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import loadmat

from tests.support.recordings import recorded, shared, simulated
from tests.support.reviewing import analysed_session, as_dicts, save
from tests.support.running import add_measure, refused, succeeded, without_display
from workstation import api
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.batch.study.tabulating import Study, tabulate
from workstation.hosting import host
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recipe import Recipe
from workstation.model.recording import WHOLE, Event, Recording
from workstation.sessions.editing.editor import Editor
from workstation.sessions.export import Choice, export, sheet
from workstation.sessions.review import Review
from workstation.sessions.tables import wide
from workstation.storage.calculated import with_calculated

PIG = simulated("swine", 1, 20, has_cardiac=True)
SITES = {name: name for name in ("radial", "femoral", "lv", "ecg")}


def analysed(folder, sites, case=PIG, **request):
    return analysed_session(folder, case, sites, **request)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    path, warnings = analysed(tmp_path_factory.mktemp("made"), SITES)
    with h5py.File(path, "r+") as file:
        file.attrs["started"] = "2026-03-04T23:59:50+01:00"
    assert not warnings
    return path.read_bytes()


@pytest.fixture
def review(made, tmp_path):
    (tmp_path / "pig.h5").write_bytes(made)
    with Review(tmp_path / "pig.h5") as opened:
        yield opened


def test_the_file_has_a_defined_table_for_every_channel(review):
    with h5py.File(review.path) as file:
        tables = file["analyses/auto/measured"]
        assert list(tables) == list(file["channels"]) and "measuring" not in file
        assert {"time_s", "valid", "reason", "tau_glantz_s"} < set(tables["lv"])
        assert all(x.attrs["description"] for table in tables.values() for x in table.values())
        assert tables["flow/mean"].attrs["unit"] == "mL/s"


def test_periods_keep_their_released_columns_and_people_get_the_measured_ones_first(review):
    table = wide.period_sheet(review.timeline, WHOLE, 10)
    first, second = as_dicts(table)
    assert table.header[:7:2] == ["From (s)", "Beats", "Heart rate (1/min)", "Systolic (mmHg)"]
    assert (first["Time of day"], second["Time of day"]) == ("23:59:50", "00:00:00")
    peaks = PIG.signals["femoral"][:2500].reshape(10, -1).max(axis=1)
    assert first["femoral systolic (mmHg)"] == pytest.approx(peaks.mean(), abs=1.5)
    assert first["venous maximum (mmHg)"] == pytest.approx(
        PIG.signals["venous"][:2500].max(), abs=1e-3
    )
    rr_ms = 1000 * review.timeline.channel_outputs["ecg"].between(0, 10)["rr_s"]
    assert first["ecg SDNN (ms)"] == pytest.approx(rr_ms.std(ddof=1))
    assert first["ecg RMSSD (ms)"] == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms) ** 2)))
    shown = table.for_people().header
    assert shown[2:5] == ("Time of day", "Warning", "radial systolic (mmHg)")
    assert "Estimated aortic systolic (mmHg)" in shown and "Systolic (mmHg)" not in shown


def test_a_periods_rate_counts_the_beats_in_bigeminy(tmp_path):
    case = recorded("troubles/bigeminy", "swine").until(20)
    with Review(analysed(tmp_path, {"femoral": "femoral"}, case)[0]) as review:
        (row,) = as_dicts(wide.whole_sheet(review.timeline))
    true_bpm = 60 / np.diff(case.true_beats[:, 0]).mean()
    assert [row["femoral rate (1/min)"], row["Heart rate (1/min)"]] == pytest.approx(
        [true_bpm] * 2, rel=0.03
    )


def test_an_exclusion_reaches_every_table_and_can_be_undone_after_saving(review):
    editor, before = Editor(review), review.timeline.channel_outputs["ecg"].between(*WHOLE)
    editor.change_event(None, Event(time_s=5, duration_s=3, kind="excluded"))
    (row,) = as_dicts(wide.whole_sheet(review.timeline))
    kept = np.where(
        review.timeline.channel_outputs["ecg"].between(*WHOLE)["valid"], before["rr_s"], np.nan
    )
    assert row["ecg RMSSD (ms)"] == pytest.approx(1000 * np.sqrt(np.nanmean(np.diff(kept) ** 2)))
    save(review)
    with h5py.File(review.path) as file:
        for table in file["analyses/auto/measured"].values():
            inside = (table["time_s"][:] > 5) & (table["time_s"][:] < 8)
            assert not table["valid"][:][inside].any() and table["valid"][:].mean() > 0.6
    editor.undo()
    save(review)
    assert review.timeline.channel_outputs["ecg"].between(*WHOLE).is_like(before)


def test_a_corrected_calibration_voids_only_its_own_channel_also_in_a_part(review, tmp_path):
    Editor(review).change_calibration(None, Calibration(time_s=1, channel="lv", gain=2))
    warnings = export(
        review, tmp_path / "part.h5", Choice(span_s=(4, 15)), force=False, progress=float
    )
    assert "lv: out of date" in warnings[0] and review.unmeasured() == ["lv"]
    with api.open_session(tmp_path / "part.h5") as session:
        tables = session.analysis().measured
    assert not tables["lv"]["valid"].any() and tables["ecg"]["valid"].all()
    assert 4 <= tables["ecg"]["time_s"].min() < tables["ecg"]["time_s"].max() < 15


def test_a_dose_whose_baseline_overlaps_the_last_response_is_flagged(review):
    for time_s, text in ((2, "A"), (9, "B"), (14, "C")):
        Editor(review).change_event(None, Event(time_s=time_s, kind="dose", text=text))
    rows = as_dicts(wide.dose_sheet(review.timeline, WHOLE, 1))
    assert {x["Dose"]: x["Warning"][-4:] for x in rows} == {"A": "", "B": "", "C": "to B"}
    assert rows[1]["lv systolic (mmHg) change"] == pytest.approx(
        rows[1]["lv systolic (mmHg)"] - rows[0]["lv systolic (mmHg)"]
    )


def test_the_workbook_the_study_and_matlab_have_every_channel(review, tmp_path):
    for name in ("pig.xlsx", "pig.mat"):
        export(review, tmp_path / name, Choice(period_s=10), force=False, progress=float)
    book = openpyxl.load_workbook(tmp_path / "pig.xlsx")
    assert book.active.title == "Summary" and {"Periods", "Beats", "lv"} < set(book.sheetnames)
    results = {row[0].value: row for row in book.active.iter_rows()}
    assert results["femoral systolic"][2].value > results["Estimated aortic systolic"][2].value
    assert [results[x][2].number_format for x in ("lv systolic", "lv Weiss tau")] == [
        "0.0",
        "0.0000",
    ]
    assert not any("_" in cell.value for name in ("Beats", "lv") for cell in book[name][1])
    tables = loadmat(tmp_path / "pig.mat", simplify_cells=True)["measured"]
    assert next(x for x in tables if x["name"] == "ecg")["rows"]["valid"].sum() > 25
    tabulate(
        [review.path], tmp_path / "study.csv", Study(request=Request()), force=False, tell=slice
    )
    (row,) = csv.DictReader((tmp_path / "study.csv").read_text("utf-8").splitlines())
    assert float(row["lv dP/dt max (mmHg/s)"]) > 500 and row["Time of day"] == "23:59:50"
    with pytest.raises(WorkstationError, match="Say which channel"):
        sheet(review, Choice(table="measured"), float)


def test_the_command_line_makes_a_report_with_results_on_its_first_page(review, tmp_path):
    report, picture = tmp_path / "pig.pdf", tmp_path / "pig.png"
    for path in (report, picture):
        succeeded("export", review.path, "-o", path, "--period", 10, env=without_display())
    assert picture.read_bytes().startswith(b"\x89PNG")
    pages = subprocess.check_output(["pdftotext", "-layout", report, "-"], text=True).split("\f")[
        :-1
    ]
    assert all(f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))
    assert re.search(r"end-diastolic.*Estimated aortic", pages[0], re.S)
    assert not re.search(r"[a-z]_[a-z]", "".join(pages))
    assert "exists" in refused("export", review.path, "-o", report)


def test_a_ventricle_alone_is_analysed_and_a_wrong_site_costs_it_nothing(tmp_path):
    sites = {"lv": "lv", "ecg": "femoral", "radial": "rv"}
    path, warnings = analysed(tmp_path, sites)
    assert any("radial has no valid measurement: in an artery" in text for text in warnings)
    with h5py.File(path) as file:
        analysis = file["analyses"][file["analyses"].attrs["current"]]
        assert len(analysis["aortic_pressure"]) == len(analysis["beats/onset_s"]) == 0
        valid = {name: analysis["measured"][name]["valid"][:].sum() for name in sites}
    assert valid == {"lv": 31, "ecg": 0, "radial": 0}
    with Review(path) as review:
        for name in ("lv.xlsx", "lv.edf", "lv.mat", "lv.h5"):
            export(review, tmp_path / name, Choice(span_s=(2, 18)), force=False, progress=float)
        assert not any(
            "Estimated" in x for x in wide.whole_sheet(review.timeline).for_people().header
        )


def test_a_line_in_the_wrong_unit_leaves_the_other_its_estimate(tmp_path):
    path, warnings = analysed(tmp_path, {"radial": "radial", "ecg": "femoral"})
    with Review(path) as review:
        assert (
            review.timeline.beats.between(*WHOLE)["valid"].mean() > 0.9
            and "not a pressure" in warnings[0]
        )


def test_nine_rats_get_nine_rates_and_no_estimate(tmp_path):
    case, target = recorded("rats-high-salt", "rat"), tmp_path / "rats.h5"
    request = Request(species="rat", sites=dict.fromkeys(case.signals, "femoral"))
    warnings = analyze(
        shared("recordings/rats-high-salt.csv"), target, request, force=False, progress=float
    )
    assert "not of one animal" in warnings[0] and "too low a sampling rate" in warnings[1]
    with Review(target) as review:
        (row,) = as_dicts(wide.whole_sheet(review.timeline))
    assert row["Beats"] == 0 and np.isnan(row["rat 1 dP/dt max (mmHg/s)"])
    for name, samples in case.signals.items():
        power, bpm = np.abs(np.fft.rfft(samples)) ** 2, 60 * np.fft.rfftfreq(len(samples), 0.01)
        is_pulse = (bpm > 260) & (bpm < 520)
        true_bpm = np.average(bpm[is_pulse], weights=power[is_pulse])
        assert row[f"{name} rate (1/min)"] == pytest.approx(true_bpm, rel=0.02)


def test_the_manuals_measure_adds_a_site_that_reaches_the_tables(home, tmp_path):
    with pytest.raises(WorkstationError, match="Unknown site 'icp'"):
        analysed(tmp_path, {"aortic": "icp"})
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")
    example = next(x for x in re.findall(r"```python\n(.*?)```", manual, re.S) if "Measure" in x)
    assert example.count("\n") < 40
    (home / "plugins" / "icp.py").write_text(example)
    path, _ = analysed(tmp_path, {"aortic": "icp"}, PIG.changed(aortic=PIG.signals["aortic"] / 8))
    (home / "plugins" / "icp.py").unlink()
    with Review(path) as review:
        (row,) = as_dicts(wide.whole_sheet(review.timeline))
    assert row["aortic mean (mmHg)"] == pytest.approx(PIG.signals["aortic"].mean() / 8, abs=0.1)
    assert row["aortic cycles used"] > 25 and 2 < row["aortic amplitude (mmHg)"] < 8


def test_measures_that_raise_die_hang_or_lie_cost_no_other_a_row(home, tmp_path, monkeypatch):
    monkeypatch.setattr(host, "OFFLINE_PATIENCE_S", 2)
    bodies = {
        "raises": "def measure(self, excerpt): 1 / 0",
        "dies": "def measure(self, excerpt): os._exit(3)",
        "hangs": "def measure(self, excerpt): time.sleep(999)",
        "lies": "def measure(self, x): return Cycles(starts=[5, 1], ends=[6, 2], values={})",
        "nameless": "columns = (Column('valid', '', '', ''),)",
    }
    for name, body in (bodies | {"good": "pass"}).items():
        add_measure(home, name, body, ("lv",))
    path, warnings = analysed(tmp_path, {"lv": "lv"})
    assert all(any(name in text for text in warnings) for name in bodies), warnings
    with Review(path) as review:
        valid = {
            name: x.between(*WHOLE)["valid"].sum()
            for name, x in review.timeline.channel_outputs.items()
        }
    assert (valid["lv"], valid["lv.good"], valid["lv.raises"]) == (31, 20, 0)


def calculated(samples, rate_hz=1000, **recipe):
    channels = [
        Channel(name="a", unit="mmHg", rate_hz=rate_hz),
        Channel(name="b", unit="kPa", rate_hz=100),
    ]
    recording = Recording(channels=channels, samples=[samples, np.arange(400.0)])
    made = with_calculated(replace(recording, recipes=[Recipe(name="c", source="a", **recipe)]))
    return made.samples[-1], made.warnings


def test_each_recipe_gives_what_it_says_and_keeps_a_gap_as_it_is():
    times_s, inner = np.arange(4000) / 1000, slice(300, 3700)
    slow, hum = 80 + 20 * np.sin(2 * np.pi * 3 * times_s), np.sin(2 * np.pi * 50.1 * times_s)
    notched, _ = calculated(slow + 5 * hum + hum**3, kind="notch", hz=50)
    assert notched[inner] == pytest.approx(slow[inner], abs=0.05)
    assert calculated(slow + hum, kind="low-pass", hz=20)[0][inner] == pytest.approx(
        slow[inner], abs=0.15
    )
    slope = calculated(slow, kind="derivative", hz=50)[0][inner]
    assert slope == pytest.approx(np.gradient(slow, times_s)[inner], abs=3)
    assert calculated(slow, kind="difference", minus="b")[0][inner] == pytest.approx(
        (slow - 750.0616 * times_s)[inner]
    )
    slow[2000:2010] = np.nan
    whole = calculated(slow, kind="notch", hz=60)[0]
    assert np.flatnonzero(np.isnan(whole[:])).tolist() == list(range(2000, 2010))
    np.testing.assert_allclose(np.append(whole[:1234], whole[1234:]), whole[:], atol=1e-9)
    assert "from 10 to 48 Hz" in calculated(slow, 100, kind="notch", hz=50)[1][0]


def test_a_calculated_channel_is_measured_exported_and_follows_its_source(tmp_path):
    hum = 25 * np.sin(2 * np.pi * 50 * PIG.times_s)
    recipes = [
        Recipe(name="clean", kind="notch", source="lv", hz=50),
        Recipe(name="slope", kind="derivative", source="clean"),
    ]
    path, _ = analysed(
        tmp_path, {"lv": "lv"}, PIG.changed(lv=PIG.signals["lv"] + hum), recipes=recipes
    )
    with Review(path) as review:
        (row,) = as_dicts(wide.whole_sheet(review.timeline))
        assert row["lv cycles used"] == 0 and row["clean cycles used"] >= 29
        assert sheet(review, Choice(table="waveforms"), float).header[-2:] == [
            "clean (mmHg)",
            "slope (mmHg/s)",
        ]
        editor, before = Editor(review), review.timeline.signals[-1].samples[:]
        with pytest.raises(WorkstationError, match="slope is made from clean"):
            editor.remove_recipe(review.notes.recipes.row(0))
        editor.change_calibration(None, Calibration(time_s=0, channel="lv", gain=2))
        assert review.unmeasured() == ["lv", "clean", "slope"]
        save(review)
    with h5py.File(path) as file:
        np.testing.assert_allclose(file["calculated/slope"][:], 2 * before, atol=1e-6)
        assert file["raw/lv"][:] == pytest.approx(PIG.signals["lv"] + hum, abs=1e-4)

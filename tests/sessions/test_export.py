"""Each export is read back by a reader that is not the one that wrote it."""

import csv
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pyedflib
import pytest
from scipy.io import loadmat

from tests.support.reviewing import AWKWARD, EVENTS, PIG, beat_at, session_in
from tests.support.running import refused, succeeded
from tests.support.sessions import write_journal
from workstation.formats.write import sheets
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.sessions.editing.editor import Editor
from workstation.sessions.export import Choice, export
from workstation.sessions.recover import recover
from workstation.sessions.review import Review

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def review(tmp_path):
    """With edits that are not saved."""
    with Review(session_in(tmp_path)) as review:
        for event in EVENTS:
            Editor(review).change_event(None, event)
        Editor(review).toggle(beat_at(review, 10))
        yield review


def exported(review, name, **choice):
    export(
        review,
        path := review.path.with_name(name),
        Choice(**choice),
        force=False,
        progress=lambda _: None,
    )
    return path


@pytest.mark.parametrize("span_s", [(-np.inf, np.inf), (8.0, 22.5)])
def test_hdf5_reads_back_equal_with_every_annotation(review, span_s):
    with Review(exported(review, "out.h5", span_s=span_s)) as copy:
        assert copy.session.is_saved and copy.session.stored.altered_signals() == []
        assert copy.timeline.beats.between(*span_s).is_like(review.timeline.beats.between(*span_s))
        assert copy.analysis.stored.beats.is_like(review.timeline.beats.between(*span_s))
        assert list(copy.notes.events) == list(review.notes.events.between(0, span_s[1]))
        assert list(copy.notes.audit)[:7] == list(review.notes.audit)
        assert copy.analysis.stored.models(10, 20) == review.analysis.stored.models(10, 20)
        ours, theirs = ([*x.timeline.signals, x.timeline.trace] for x in (review, copy))
        for original, signal in zip(ours, theirs, strict=True):
            np.testing.assert_array_equal(signal.samples[:], original.between(*span_s))
            assert (signal.channel.site, signal.channel.start_s) == (
                original.channel.site,
                max(span_s[0], 0),
            )


def test_h5dump_reads_it(review):
    if not shutil.which("h5dump"):
        pytest.skip("h5dump is absent")
    dump = subprocess.run(["h5dump", exported(review, "out.h5")], capture_output=True, check=True)
    assert b'"rejected"' in dump.stdout and b"Pressor" in dump.stdout and not dump.stderr


def test_a_csv_is_marked_for_excel_only_when_asked(review, tmp_path):
    succeeded("export", review.path, "-o", marked := tmp_path / "x.csv", "--for-excel")
    assert marked.read_bytes() == b"\xef\xbb\xbf" + exported(review, "plain.csv").read_bytes()


def test_csv_with_decimal_commas_and_text_that_is_no_formula(review):
    with exported(review, "e.csv", table="events", decimal_comma=True).open(
        encoding="utf-8"
    ) as file:
        assert [row[4] for row in csv.reader(file, delimiter=";")][3:] == ["'=1+1", *AWKWARD[1:]]
    path = exported(review, "w.csv", table="waveforms", decimal_comma=True, span_s=(1, 2))
    header, *rows = (line.replace(",", ".").split(";") for line in path.read_text().splitlines())
    assert (header[1], header[-1]) == ("radial (mmHg)", "aortic estimate (mmHg)")
    expected = np.column_stack([PIG.times_s, PIG.signals["radial"]])[250:500]
    np.testing.assert_allclose(np.array(rows, float)[:, :2], expected, atol=1e-4)


def test_a_workbook_keeps_text_as_text_and_splits_a_long_table(review, monkeypatch):
    monkeypatch.setattr(sheets, "EXCEL_ROWS", 41)
    book = openpyxl.load_workbook(exported(review, "out.xlsx", period_s=10))
    assert book.sheetnames[0] == "Summary" and {"Periods", "Intervals", "Doses"} < {
        *book.sheetnames
    }
    onsets_s = [cell.value for name in ("Beats", "Beats 2") for cell in book[name]["A"][1:]]
    assert onsets_s == pytest.approx(review.timeline.beats.rows(0, 99)["onset_s"])
    texts = book["Events"]["F"][3:]
    assert [(cell.value.strip(), cell.data_type) for cell in texts] == [(x, "s") for x in AWKWARD]


def test_edf_has_the_signals_and_the_notes(review):
    with pyedflib.EdfReader(str(exported(review, "out.edf"))) as file:
        assert file.getSignalLabels()[::6] == ["radial", "aortic estimate"]
        assert (file.getSampleFrequency(0), file.getPhysicalDimension(5)) == (250, "mL/s")
        np.testing.assert_allclose(file.readSignal(0), PIG.signals["radial"], atol=0.005)
        notes = {
            text: (time_s, length_s)
            for time_s, length_s, text in zip(*file.readAnnotations(), strict=True)
        }
    assert notes["interval: Baseline"] == (2, 10) and notes["note: 血圧 µg"][0] == 23
    assert "no data: aortic estimate" in notes


def test_edf_takes_a_rate_that_is_no_whole_number_and_a_name_in_any_script(tmp_path):
    channel = Channel(name="artère 血圧", unit="µV", rate_hz=50_000 / 31, start_s=0.25)
    write_journal(
        tmp_path / "s.h5", [Block(0, np.sin(np.arange(8000)[None] / channel.rate_hz))], [channel]
    )
    with (
        Review(recover(tmp_path / "s.h5").path) as review,
        pyedflib.EdfReader(str(exported(review, "o.edf"))) as file,
    ):
        assert (file.getLabel(0), file.getPhysicalDimension(0)) == ("artere ??", "uV")
        np.testing.assert_allclose(
            file.readSignal(0)[:7900], np.sin(np.arange(7900) / 1613), atol=1e-3
        )


def test_mat(review):
    content = loadmat(exported(review, "out.mat"), simplify_cells=True)
    assert [channel["name"] for channel in content["channels"]][::6] == [
        "radial",
        "aortic estimate",
    ]
    np.testing.assert_allclose(content["channels"][1]["samples"], PIG.signals["femoral"], atol=1e-4)
    np.testing.assert_array_equal(
        content["beats"]["valid"], review.timeline.beats.rows(0, 99)["valid"]
    )
    assert list(content["events"]["text"][2:]) == list(AWKWARD)


def test_the_command_has_the_unsaved_edits_and_names_what_is_wrong(review, tmp_path):
    succeeded("export", review.path, "-o", tmp_path / "out.h5")
    with h5py.File(tmp_path / "out.h5") as file:
        assert len(file["events/text"]) == len(EVENTS)
    assert "runs from 0 to 40 s" in refused(
        "export", review.path, "-o", tmp_path / "x.csv", "--start", "50"
    )
    assert "no such folder" in refused("export", review.path, "-o", tmp_path / "a" / "x.xlsx")
    assert "no such file" in refused("open", tmp_path / "absent.h5")


@pytest.mark.parametrize("page", ["python-api.md", "session-format.md"])
def test_the_manuals_python_runs_without_qt(review, page):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S))
    code += "\nimport sys; assert 'PySide6' not in sys.modules"
    review.close()
    subprocess.run([sys.executable, "-X", "utf8", "-c", code], cwd=review.path.parent, check=True)

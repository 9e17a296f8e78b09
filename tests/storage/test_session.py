import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support.analysing import analysed
from tests.support.recordings import simulated
from tests.support.sessions import ramp, write_journal
from workstation.devices.rig import load_rig
from workstation.model.errors import WorkstationError
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.storage.hdf5 import analyses, results_writer
from workstation.storage.hdf5.session import StoredSession

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1"
FORMAT_3 = FORMAT_1.with_name("format-3")


@pytest.fixture
def path(tmp_path):
    write_journal(tmp_path / "s.h5", [ramp(0, 10)])
    return recover(tmp_path / "s.h5").path


def link_outside(file):
    file["channels/other"] = h5py.ExternalLink("other.h5", "/x")


def store_outside(file):
    file.create_dataset("channels/other", (4,), "f8", external=[("secret.bin", 0, 32)])


def map_outside(file):
    mapped = h5py.VirtualLayout((4,), "f8")
    mapped[:] = h5py.VirtualSource("other.h5", "x", (4,))
    file.create_virtual_dataset("channels/other", mapped)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 2), "format version 2"),
        (lambda file: file.attrs.pop("format"), "not an Aortic Workstation session"),
        (lambda file: file.pop("channels"), "damaged"),
        (lambda file: file["channels/radial"].attrs.modify("rate_hz", 0.0), "damaged"),
        (link_outside, "another file"),
        (store_outside, "another file"),
        (map_outside, "another file at /channels/other"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(path, spoil, message):
    with h5py.File(path, "r+") as file:
        spoil(file)
    with pytest.raises(WorkstationError, match=message):
        StoredSession(path)


def test_a_cut_file_is_called_damaged(path):
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(WorkstationError, match="damaged or incomplete"):
        StoredSession(path)


def test_a_changed_sample_fails_its_checksum(path):
    with h5py.File(path, "r+") as file:
        file["raw/femoral"][3] += 1e-9
    with StoredSession(path) as session:
        assert session.altered_signals() == ["/raw/femoral"]


@pytest.mark.parametrize("name", ["session.h5", "session.h5.journal"])
def test_format_1_opens_whole(tmp_path, name):
    with StoredSession(recover(Path(shutil.copy(FORMAT_1 / name, tmp_path))).path) as session:
        recording, [analysis] = session.recording, session.analyses()
        assert recording.subject == {"id": "Pig 7", "species": "swine", "weight_kg": 41.5}
        assert [(c.name, c.site, c.rate_hz) for c in recording.channels] == [
            ("radial", "radial", 100),
            ("femoral", "femoral", 100),
        ]
        assert [np.isnan(samples[:]).sum() for samples in recording.samples] == [5, 5]
        assert [(event.kind, event.time_s) for event in recording.events][:3] == [
            ("gap", 0.1),
            ("note", 3),
            ("cardiac output", 10),
        ]
        assert np.nanmedian(analysis.beats["cardiac_output"]) == pytest.approx(3400, rel=0.05)
        assert (analysis.provenance.estimator, analysis.provenance.live) == ("auto", True)
        assert analysis.beats["valid"].sum() >= 3
        assert list(analysis.beats["pressure_valid"]) == list(analysis.beats["valid"])
        assert analysis.models()[0].values["radial.transit_s"] > 0
        assert np.nanmean(analysis.trace[:]) == pytest.approx(
            np.nanmean(recording.samples[0][:]), abs=5
        )
        assert session.altered_signals() == []


def test_a_journal_of_format_2_opens_whole(tmp_path):
    journal = shutil.copy(FORMAT_1.with_name("format-2") / "session.h5.journal", tmp_path)
    with StoredSession(recover(Path(journal)).path) as session:
        [analysis] = session.analyses()
        assert [len(samples) for samples in session.recording.samples] == [600, 600]
        assert (analysis.provenance.weight_kg, len(analysis.provenance.network_sha256)) == (
            41.5,
            64,
        )
        assert analysis.beats["pressure_valid"].sum() >= 5
        assert 1 < np.nanmedian(analysis.beats["systolic_error_mmhg"]) < 10


def test_a_journal_and_edits_of_format_3_open_whole(tmp_path):
    shutil.copy(FORMAT_3 / "session.h5.journal", tmp_path)
    path = recover(tmp_path / "session.h5.journal").path
    shutil.copy(FORMAT_3 / "session.h5.edits", tmp_path)
    with Review(path) as review:
        notes = review.notes
        outputs = review.timeline.outputs
        assert [len(samples) for samples in review.recording.samples] == [1500, 1500]
        assert notes.subject == {"id": "Pig 8", "species": "swine", "group": "sham"}
        assert "Baseline" in notes.events["text"] and "Typo" not in notes.events["text"]
        assert sorted(notes.cycle_edits["action"]) == ["moved", "rejected"]
        assert [list(x.rows()["reason"]).count("rejected") for x in outputs.values()] == [1, 1, 1]
        assert "excluded" in outputs["femoral"].rows()["reason"]
        assert "excluded" not in outputs["radial"].rows()["reason"]
        assert np.isfinite(outputs["radial"].rows()["peak_s"]).all()


def test_format_1_unsaved_edits_are_all_made(tmp_path):
    for name in ("session.h5", "session.h5.edits"):
        shutil.copy(FORMAT_1 / name, tmp_path)
    with Review(tmp_path / "session.h5") as review:
        assert "Phenylephrine 50 µg" in review.notes.events["text"]
        assert list(review.notes.cycle_edits["action"]) == ["rejected"]
        assert review.notes.channels["distance_cm"][1] == 55
        assert review.notes.calibrations["offset"][-1] == 2
        assert list(review.notes.audit["who"][-4:]) == ["lab"] * 4


def test_format_1_rig_loads():
    rig = load_rig(FORMAT_1 / "rig.toml")
    assert (rig.species, rig.device.rate_hz, rig.channels[1].gain) == ("swine", 100, 0.5)


def test_an_analysis_that_is_stored_in_pieces_reads_back_whole(path, monkeypatch):
    monkeypatch.setattr(results_writer, "_HELD_ROWS", 3)
    monkeypatch.setattr(results_writer, "_HELD_MODELS", 1)
    result = analysed(simulated("swine", 0, 12))
    first = result.update.models[0]
    later = replace(first, time_s=5, values={"late": 1.0}, curves={"frequency_hz": (1.0,) * 30})
    models = first, later, replace(first, time_s=9)
    with h5py.File(path, "r+") as file:
        writer = results_writer.ResultsWriter(file)
        writer.write(result.provenance)
        for number, model in enumerate(models):
            beats = result.update.beats[7 * number : 7 * number + 7]
            writer.write(replace(result.update, beats=beats, models=(model,)))
        writer.close()
        [stored] = analyses.read_analyses(file)
        assert stored.beats.is_like(result.beats) and stored.models() == list(models)

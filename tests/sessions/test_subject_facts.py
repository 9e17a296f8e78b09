"""A fact about the subject is shown as it was typed, wherever it is shown."""

import tomllib

import edfio
import numpy as np
import pytest

from workstation.batch.importing import store_as
from workstation.cli import printing
from workstation.devices.rig import Rig
from workstation.gui.forms.subject_form import SubjectFields
from workstation.model.annotations.audit import subject_change
from workstation.model.channel import Channel
from workstation.model.recording import WHOLE, Recording, subject_text, without_animal
from workstation.sessions.export import Choice, export
from workstation.sessions.info import describe
from workstation.sessions.review import Review
from workstation.sessions.tables import summary

STORED = {"id": 1234567.0, "species": "rat", "weight_kg": 0.1 + 0.2, "protocol": 20241234.0}


def test_a_rigs_unquoted_values_stay_what_was_typed():
    text = f"""
        species = "rat"
        device.kind = "simulator"
        [subject]
        protocol = 20241234
        group = 2
        weight_kg = 1
        age_weeks = 12
        chip = {10**20 + 1}
        fasted = true
        dosed = 09:30:00
    """
    rig = Rig.model_validate(tomllib.loads(text))
    assert {key: repr(value) for key, value in rig.subject.items()} == {
        "protocol": "'20241234'",
        "group": "'2'",
        "weight_kg": "1.0",
        "age_weeks": "12",
        "chip": "'100000000000000000001'",
        "fasted": "'true'",
        "dosed": "'09:30:00'",
    }
    assert Rig.model_validate(tomllib.loads(rig.as_toml())).subject == rig.subject


def test_a_stored_number_is_shown_whole_in_every_output(tmp_path, capsys):
    line = Channel(name="femoral", unit="mmHg", rate_hz=100)
    recording = Recording(channels=[line], samples=[np.arange(200.0)], subject=STORED)
    store_as(path := tmp_path / "rat.h5", recording, tmp_path / "rat.csv", float)
    with Review(path) as review:
        assert ["Protocol", "20241234"] in summary.fact_rows(review, WHOLE)
        assert ["Weight (kg)", "0.3"] in summary.fact_rows(review, WHOLE)
        assert ["protocol", "20241234"] in list(summary.about_sheet(review).rows)
        export(review, tmp_path / "rat.edf", Choice(), force=False, progress=float)
    assert edfio.read_edf(tmp_path / "rat.edf").patient.code == "1234567"
    printing.info(describe(path))
    assert "protocol: 20241234\n" in capsys.readouterr().out
    assert subject_text(STORED) == "1234567 · rat · 0.3 kg"


@pytest.mark.parametrize(("value", "shown"), [(20241234.0, "20241234"), (0, "0"), ("A", "'A'")])
def test_the_audit_trail_shows_it_whole(value, shown):
    assert subject_change({}, {"protocol": value}) == f"Changed Protocol from none to {shown}"


def test_the_form_has_the_group_and_changes_only_what_was_typed_over(qtbot):
    stored = STORED | {"protocol": 202412345678.0}
    qtbot.addWidget(fields := SubjectFields())
    fields.show_subject(stored)
    assert fields.boxes["protocol"].text() == "202412345678"
    fields.boxes["group"].setText("Sham")
    assert subject_change(stored, fields.subject()) == "Changed Group from none to 'Sham'"


def test_the_next_animal_does_not_inherit_the_group():
    assert without_animal({"group": "Sham", "operator": "AB"}) == {"operator": "AB"}

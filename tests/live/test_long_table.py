import math
import tempfile

import numpy as np
import pytest

from workstation.live.outputs import LiveOutputs
from workstation.model.annotations.notes import Annotations, Edit
from workstation.model.edited.output import Output
from workstation.model.recording import Event
from workstation.model.results.analysis import Update, without_estimate
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import beat_heading
from workstation.model.results.collector import Unedited
from workstation.model.results.volume import OUTPUT_EVENT
from workstation.model.species import SPECIES
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline
from workstation.storage import long_table
from workstation.storage.long_table import LongTable

KEPT = 16
MADE = without_estimate(SPECIES["swine"], 0.0, live=True)
HEADING = beat_heading(MADE)


@pytest.fixture(autouse=True)
def few_rows_are_kept(monkeypatch):
    monkeypatch.setattr(long_table, "KEPT_ROWS", KEPT)


def beats(first, stop):
    steady = {"duration_s": 1, "rate_bpm": 60, "mean_mmhg": 90, "stroke_volume_au": 10}
    return [
        Beat(onset_s=n, valid=n % 7 > 0, reason="" if n % 7 else f"µ{n % 3}", **steady)
        for n in range(first, stop)
    ]


def columns(first, stop):
    return Table(Beat, beats(first, stop)).columns()


def test_any_stretch_reads_as_it_would_from_memory_while_the_table_grows():
    random = np.random.default_rng(0)
    long = LongTable(HEADING)
    output = Output(Unedited(HEADING, long), Annotations(), SPECIES["swine"])
    whole = Table(Beat)
    for first in range(0, 900, 9):
        long.add(columns(first, first + 9))
        whole.extend(beats(first, first + 9))
        assert len(long.recent) < 2 * KEPT
        for span_s in (np.sort(random.uniform(-20, first + 30, 2)), (-math.inf, math.inf), (9, 3)):
            right = whole.between(*span_s)
            sample = output.between(*span_s, 20)
            assert output.between(*span_s).is_like(right)
            assert min(len(right), 10) <= len(sample) <= 20
            assert len(set(np.diff(sample["onset_s"]))) <= 1
            assert sample.is_like(right.where(np.isin(right["onset_s"], sample["onset_s"])))


def test_rows_stay_in_memory_while_the_disk_refuses_them(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    long = LongTable(HEADING)
    long.add(columns(0, 99))
    assert len(long.recent) == 99
    (tmp_path / "missing").mkdir()
    long.add(columns(99, 100))
    assert len(long.recent) == KEPT
    assert long.rows(slice(None)).is_like(Table(Beat, beats(0, 100)))


def test_a_typed_output_reaches_the_beats_on_disk_but_not_an_earlier_analysis():
    notes = Annotations()
    timeline = Timeline(signals=[], events=notes.events)
    outputs = LiveOutputs(timeline, notes, SPECIES["swine"])
    for first in (0, 100):
        outputs.add(MADE)
        outputs.add(Update(beats=tuple(beats(first, first + 100))))
    assert timeline.beats_between(0, 200)["stroke_volume"] == pytest.approx([10] * 200)
    notes.apply(Edit.of_event(None, Event(time_s=150, kind=OUTPUT_EVENT, text="3 L/min")))
    assert timeline.beats_between(0, 200)["stroke_volume"] == pytest.approx(
        [math.nan] * 100 + [50] * 100, nan_ok=True
    )

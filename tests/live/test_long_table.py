import math
import tempfile
from types import SimpleNamespace

import numpy as np
import pytest

from workstation.live.volumes import LiveVolumes
from workstation.model.recording import Event
from workstation.model.results.beat import Beat
from workstation.model.results.volume import OUTPUT_EVENT
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline
from workstation.storage import long_table
from workstation.storage.long_table import LongTable

KEPT = 16


@pytest.fixture(autouse=True)
def few_rows_are_kept(monkeypatch):
    monkeypatch.setattr(long_table, "KEPT_ROWS", KEPT)


def beats(first, stop):
    steady = {"duration_s": 1, "rate_bpm": 60, "mean_mmhg": 90, "stroke_volume_au": 10}
    return [
        Beat(onset_s=n, valid=n % 7 > 0, reason="" if n % 7 else f"µ{n % 3}", **steady)
        for n in range(first, stop)
    ]


def test_any_stretch_reads_as_it_would_from_memory_while_the_table_grows():
    random, long, whole = np.random.default_rng(0), LongTable(Table(Beat)), Table(Beat)
    for first in range(0, 900, 9):
        for table in (long.recent, whole):
            table.extend(beats(first, first + 9))
        long.put_away()
        assert len(long.recent) < 2 * KEPT
        for span_s in (np.sort(random.uniform(-20, first + 30, 2)), (-math.inf, math.inf), (9, 3)):
            right, sample = whole.between(*span_s), long.between(*span_s, 20)
            assert long.between(*span_s).is_like(right)
            assert min(len(right), 10) <= len(sample) <= 20
            assert len(set(np.diff(sample["onset_s"]))) <= 1
            assert sample.is_like(right.where(np.isin(right["onset_s"], sample["onset_s"])))


def test_rows_stay_in_memory_while_the_disk_refuses_them(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    long = LongTable(Table(Beat, beats(0, 100)))
    long.put_away()
    assert len(long.recent) == 100
    (tmp_path / "missing").mkdir()
    long.put_away()
    assert len(long.recent) == KEPT
    assert long.between(0, 100).is_like(Table(Beat, beats(0, 100)))


def test_a_typed_output_reaches_the_beats_on_disk_but_not_an_earlier_analysis():
    timeline = Timeline(signals=[])
    volumes = LiveVolumes(timeline)
    made = SimpleNamespace(
        stroke_volume_estimator="auto", stroke_volume_parameters={}, refined_by_pressure=False
    )
    for first in (0, 100):
        volumes.restart(made)
        volumes.add(beats(first, first + 100), 0.1)
    assert timeline.beats_between(0, 200)["stroke_volume"] == pytest.approx([10] * 200)
    timeline.events.extend([Event(time_s=150, kind=OUTPUT_EVENT, text="3 L/min")])
    assert volumes.calibrate()
    assert timeline.beats_between(0, 200)["stroke_volume"] == pytest.approx(
        [math.nan] * 100 + [50] * 100, nan_ok=True
    )

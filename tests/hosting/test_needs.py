"""Measures that need other channels, and other outputs."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.reviewing import analysed_session
from tests.support.running import add_measure
from workstation import api
from workstation.model.calibration import Calibration
from workstation.sessions.editing.editor import Editor
from workstation.sessions.review import Review

PIG = simulated("swine", 1, 20, has_cardiac=True)
TABLE = "femoral.perfusion"


@pytest.fixture
def example(home):
    manual = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")
    blocks = re.findall(r"```python\n(.*?)```", manual, re.S)
    code = next(block for block in blocks if "needs_sites" in block)
    (home / "plugins" / "perfusion.py").write_text(code)
    return code


@pytest.mark.parametrize("live", [False, True])
def test_the_manuals_measure_of_two_channels_has_a_row_for_each_beat(example, tmp_path, live):
    assert example.count("\n") < 40
    path, warnings = analysed_session(tmp_path, PIG, ("femoral", "venous"), live=live)
    with Review(path) as review:
        rows, beats = (review.timeline.outputs[name].rows() for name in (TABLE, "femoral"))
    rows = rows.where(rows["valid"])
    assert not warnings
    assert rows.times_s == pytest.approx(beats.times_s[beats["valid"]])
    difference_mmhg = PIG.signals["femoral"] - PIG.signals["venous"]
    for row in rows:
        beat = slice(round(250 * row.time_s), round(250 * (row.time_s + row.duration_s)))
        assert row.mean_mmhg == pytest.approx(difference_mmhg[beat].mean(), abs=0.01)


def test_whatever_voids_either_channel_voids_what_is_made_from_both(example, tmp_path):
    venous = np.where(np.abs(PIG.times_s - 4) < 0.5, np.nan, PIG.signals["venous"])
    path, _ = analysed_session(tmp_path, PIG.changed(venous=venous), ("femoral", "venous"))
    with api.edit_session(path) as session:
        session.add_event(8, "", kind="excluded", duration_s=2, channel="venous")
        session.reject_beat(14, channel="femoral")
    with Review(path) as review:
        outputs = review.timeline.outputs
        rows = outputs[TABLE].between(2, 18)
        assert list(dict.fromkeys(rows["reason"][~rows["valid"]])) == [
            "venous: gap",
            "excluded",
            "a cycle that it was made from was edited",
        ]
        assert outputs["femoral"].between(2, 13)["valid"].all()
        Editor(review).change_calibration(None, Calibration(time_s=0, channel="venous", gain=2))
        assert review.timeline.outputs[TABLE].is_stale
        assert not review.timeline.outputs["femoral"].is_stale


def test_a_session_that_lacks_a_needed_site_gets_no_table(example, tmp_path):
    path, warnings = analysed_session(tmp_path, PIG, ("femoral",))
    with Review(path) as review:
        assert TABLE not in review.timeline.outputs and not warnings


def test_a_measure_is_given_the_aortic_beats(home, tmp_path):
    body = """
    needs_outputs = (AORTIC_ESTIMATE,)
    def measure(self, excerpt):
        beats = excerpt.outputs[AORTIC_ESTIMATE]
        starts = excerpt.place_of(beats["onset_s"])
        ends = starts + beats["duration_s"] * excerpt.rate_hz
        return Cycles(starts=starts, ends=ends, values={"first": beats["ejection_s"]})
    """
    add_measure(home, "echo", body, ("lv",))
    path, _ = analysed_session(tmp_path, PIG, ("femoral", "radial", "lv"))
    with Review(path) as review:
        rows = review.timeline.outputs["lv.echo"].between(1, 18)
        assert rows["first"] == pytest.approx(review.timeline.beats.between(1, 18)["ejection_s"])

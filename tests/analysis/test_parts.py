"""A long analysis runs in parts, side by side. Here the parts are made short."""

import threading
from functools import partial

import numpy as np
import pytest

from tests.support.analysing import TWO_LINES, Result
from tests.support.recordings import simulated
from workstation.batch.offline import parts, seams
from workstation.batch.offline.run import Run
from workstation.model.recording import Recording
from workstation.model.results.analysis import Method, joined
from workstation.model.species import SPECIES

PART_S = 150
pig = partial(simulated, "swine", 5, 3 * PART_S, ((PART_S - 20, "pressor"),))


def run(monkeypatch, case, *, part_s=PART_S, cores=2, progress=float):
    monkeypatch.setattr(seams, "PART_S", part_s)
    monkeypatch.setenv(parts.CORES, str(cores))
    samples = [case.signals[name] for name in TWO_LINES]
    recording = Recording(channels=case.channels(TWO_LINES), samples=samples)
    with Run(recording, SPECIES["swine"], Method(), live=False) as analysis:
        updates = list(analysis.updates(progress))
    ends = np.cumsum([len(x.trace) for x in updates])
    assert [x.trace_start for x in updates] == [0, *ends[:-1]]
    return Result(analysis.provenance, joined(updates))


def with_gaps(*spans_s):
    radial = pig().signals["radial"].copy()
    for start_s, stop_s in spans_s:
        radial[(pig().times_s > start_s) & (pig().times_s < stop_s)] = np.nan
    return pig().changed(radial=radial)


def test_parts_give_the_same_on_any_cores_and_join_into_what_one_run_gives(monkeypatch):
    case, shares = with_gaps((2 * PART_S - 1, 2 * PART_S + 1)), []
    one, three = (run(monkeypatch, case, cores=n, progress=shares.append) for n in (1, 3))
    assert np.array_equal(one.trace, three.trace, equal_nan=True)
    assert one.beats.is_like(three.beats)
    assert 0.9 < max(shares) <= 1

    whole = run(monkeypatch, case, part_s=1e6)
    assert 0 < np.nanmax(np.abs(one.trace - whole.trace)) < 2
    assert one.beats["onset_s"] == pytest.approx(whole.beats["onset_s"], abs=0.004)
    assert np.array_equal(one.beats["valid"], whole.beats["valid"])
    for name in ("systolic_mmhg", "stroke_volume"):
        assert one.valid[name] == pytest.approx(whole.valid[name], rel=0.03)
    across = [x for x in one.update.faults if x.time_s < 2 * PART_S < x.time_s + x.duration_s]
    assert [x.duration_s for x in across] == pytest.approx([2], abs=0.1)
    assert (np.diff([x.time_s for x in one.update.models]) > 0).all()


def test_a_part_runs_on_through_seams_at_which_the_next_would_lack_its_past(monkeypatch):
    case = with_gaps((50, 2 * PART_S + 10))
    cut, whole = run(monkeypatch, case), run(monkeypatch, case, part_s=1e6)
    assert np.array_equal(cut.trace, whole.trace, equal_nan=True)
    assert cut.update.faults == whole.update.faults


def test_cancelling_leaves_no_part_running(monkeypatch):
    def cancel(share):
        if share > 0.2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(monkeypatch, pig(), progress=cancel)
    assert not [x for x in threading.enumerate() if x.name.startswith("part")]

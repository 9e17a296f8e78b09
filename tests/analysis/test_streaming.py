import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.analysing import TWO_LINES, analysed, pipeline_for
from tests.support.judging import nearest
from tests.support.recordings import recorded, simulated
from workstation.simulation.animal import LINE_SITES


def assert_same(first, second):
    np.testing.assert_array_equal(first.trace, second.trace)
    assert repr(first.update.beats) == repr(second.update.beats)


@pytest.mark.parametrize("live", [False, True])
def test_results_do_not_depend_on_the_block_size(live):
    case = recorded("tree-swine-3-ectopic", "swine").until(15 if live else 30)
    whole = analysed(case, live=live)
    assert len(whole.valid) > 12
    for block in (1, 37, 1000):
        assert_same(analysed(case, live=live, block=block), whole)


def test_nor_do_they_where_the_signal_is_resampled_and_has_faults():
    case = recorded("icu-zero-and-flush", "human").until(25)
    assert_same(*(analysed(case, ("arterial",), live=True, block=n) for n in (7, 5000)))


@pytest.mark.parametrize("change_s", [9.013, 21.26])
def test_live_results_use_no_later_data_than_the_stated_delay(change_s):
    case = recorded("tree-swine-2", "swine").until(change_s + 1)
    later = case.times_s >= change_s
    other = case.changed(
        **{x: np.where(later, 0.5 * case.signals[x], case.signals[x]) for x in TWO_LINES}
    )
    true, changed = analysed(case, live=True), analysed(other, live=True)
    settled = true.times_s < change_s - true.provenance.delay_s
    np.testing.assert_array_equal(changed.trace[settled], true.trace[settled])
    assert not np.array_equal(changed.trace[~settled], true.trace[~settled], equal_nan=True)
    ends_s = true.beats["onset_s"] + true.beats["duration_s"]
    count = np.sum(ends_s < change_s - true.provenance.beat_delay_s)
    assert count > 3
    assert repr(changed.update.beats[:count]) == repr(true.update.beats[:count])


@pytest.mark.parametrize("species", ["human", "swine", "rat"])
def test_live_results_come_within_their_stated_delay_which_is_under_half_a_second(species):
    case = simulated(species, 2, 12)
    pipeline = pipeline_for(case, live=True)
    stated, step, beats = pipeline.provenance, round(case.rate_hz / 250), 0
    assert max(stated.delay_s, stated.beat_delay_s) < 0.5
    trace_s = 0.0
    for stop in range(step, len(case.times_s), step):
        for index, name in enumerate(TWO_LINES):
            pipeline.write(index, stop - step, case.signals[name][stop - step : stop])
        now_s = stop / case.rate_hz
        if update := pipeline.advance():
            trace_s = (update.trace_start + len(update.trace)) / stated.rate_hz
            for beat in filter(lambda beat: beat.valid, update.beats):
                beats += 1
                assert now_s <= beat.onset_s + beat.duration_s + stated.beat_delay_s
        assert now_s <= trace_s + stated.delay_s + 1e-9
    assert beats >= 4


SPOILING = st.tuples(
    st.sampled_from(LINE_SITES[:3]),
    st.floats(0, 12),
    st.sampled_from([0.004, 0.1, 0.9, 3, 12]),
    st.sampled_from([np.nan, 0, 80, 300, -1e8]),
)


@settings(max_examples=10)
@given(st.lists(SPOILING, max_size=6), st.integers(1, 3), st.booleans(), st.floats(4, 12))
def test_any_faults_on_any_lines_leave_only_possible_beats(faults, count, live, length_s):
    case = simulated("swine", 2, 12).until(length_s)
    for site, start_s, duration_s, value in faults:
        during = (case.times_s >= start_s) & (case.times_s < start_s + duration_s)
        case = case.changed(**{site: np.where(during, value, case.signals[site])})
    result = analysed(case, LINE_SITES[:count], live=live)
    assert len(result.trace) == len(case.times_s)
    assert (np.diff(result.beats["onset_s"]) > 0).all()
    beats = result.valid
    assert (beats["diastolic_mmhg"] <= beats["mean_mmhg"]).all()
    assert (beats["mean_mmhg"] <= beats["systolic_mmhg"]).all()
    assert (beats["ejection_s"] < beats["duration_s"]).all()
    assert (nearest(beats["onset_s"], case.true_beats[:, 0]) >= 0).all()

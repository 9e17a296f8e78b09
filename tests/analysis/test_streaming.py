import numpy as np
import pytest

from tests.support.analysing import TWO_LINES, analysed, pipeline_for
from tests.support.recordings import recorded, simulated


def assert_same(first, second):
    np.testing.assert_array_equal(first.trace, second.trace)
    assert repr(first.update.beats) == repr(second.update.beats)


@pytest.mark.parametrize("live", [False, True])
def test_results_do_not_depend_on_the_block_size(live):
    case = recorded("tree-swine-3-ectopic", "swine").until(30)
    whole = analysed(case, live=live)
    assert len(whole.valid) > 40
    for block in (1, 37, 1000):
        assert_same(analysed(case, live=live, block=block), whole)


def test_nor_do_they_where_the_signal_is_resampled_and_has_faults():
    case = recorded("icu-zero-and-flush", "human").until(40)
    assert_same(*(analysed(case, ("arterial",), live=True, block=n) for n in (7, 5000)))


@pytest.mark.parametrize("change_s", [9.013, 14.5, 21.26])
def test_live_results_use_no_later_data_than_the_stated_delay(change_s):
    case = recorded("tree-swine-2", "swine").until(26)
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

"""Pooling and readouts of a few rows, whose right values are worked out by hand."""

import math

import numpy as np
import pytest

from workstation.live.readout import readout_at
from workstation.model.annotations.notes import Annotations
from workstation.model.edited.output import Output
from workstation.model.results.collector import Collector
from workstation.model.results.columns import Column
from workstation.model.results.heading import Heading, NewRows
from workstation.model.species import SPECIES
from workstation.sessions.tables.values import pool
from workstation.sessions.timeline import Timeline
from workstation.storage.long_table import LongTable

COLUMNS = tuple(
    Column(how, how, "s", "", pooled=how) for how in ("cycles", "time", "least", "intervals")
)
HEADING = Heading(
    name="a", channel="a", site="", measure="m", version="1", begins="", columns=COLUMNS
)


def output_of(starts_s, lengths_s, invalid=()):
    """Each column holds its cycle's length."""
    reasons = np.array(["noisy" if x in invalid else "" for x in starts_s], object)
    rows = {column.name: np.array(lengths_s, float) for column in COLUMNS}
    rows |= {"time_s": np.array(starts_s, float), "duration_s": np.array(lengths_s, float)}
    collector = Collector(LongTable)
    collector.add(HEADING)
    collector.add(NewRows("a", rows | {"valid": reasons == "", "reason": reasons, "edited": False}))
    return Output(collector.outputs["a"], Annotations(), SPECIES["swine"])


def pooled(output, *spans_s):
    timeline = Timeline(signals=[], outputs={"a": output}, end_s=spans_s[-1][1])
    return {x.quantity.column.name: x for x in pool(timeline, output, spans_s).statistics}


def test_each_way_of_pooling():
    found = pooled(output_of([0, 1, 3], [1, 2, 1.5], invalid=[3]), (0, 4.5))
    values = {name: statistic.pooled.values[0] for name, statistic in found.items()}
    assert values == pytest.approx(
        {
            "cycles": 1.5,
            "time": 5 / 3,
            "least": 1,
            "intervals": 1.5,
            "sdnn_s": 0.5**0.5,
            "rmssd_s": 1,
        }
    )
    assert found["time"].pooled.covered == pytest.approx([3 / 4.5])


def test_steps_between_intervals_cross_neither_a_hole_nor_a_periods_end():
    output = output_of([0, 1, 5, 7, 8.5, 9], [1, 1.2, 2, 1.5, 0.5, 0.6])
    steps = pooled(output, (0, 8), (8, 10))["rmssd_s"].pooled
    assert steps.values == pytest.approx([math.sqrt((0.2**2 + 0.5**2) / 2), 0.1])
    assert steps.counts.tolist() == [2, 1]


@pytest.mark.parametrize(("bad_count", "reason"), [(19, ""), (21, "noisy")])
def test_a_value_is_warned_of_below_80_percent(bad_count, reason):
    output = output_of(range(100), [1] * 100, invalid=range(bad_count))
    assert pooled(output, (0, 100))["cycles"].reasons == [reason]


def test_a_readout_goes_stale_when_cycles_stop_or_turn_bad_but_not_for_one_odd_one():
    sound = output_of(range(10), [1] * 10)
    assert not readout_at(sound, 11).doubt
    assert readout_at(sound, 15).doubt == "no new heartbeat"
    assert readout_at(sound, 15)["cycles"] == 1
    assert not readout_at(output_of(range(10), [1] * 10, invalid=[9]), 10).doubt
    assert readout_at(output_of(range(10), [1] * 10, invalid=[8, 9]), 10).doubt == "noisy"

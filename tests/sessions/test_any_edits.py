"""After any edits, every number is a plain computation from the stored rows, or is marked.

The computations here use h5py and loops, and none of the product's pooling.
"""

import csv
import math
import statistics
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.once import once_a_run
from tests.support.recordings import simulated
from tests.support.reviewing import analysed_session, as_dicts, long_rows, save
from workstation.live.readout import readouts_at, readouts_over
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE, Event
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.sessions.editing import cycle_edits
from workstation.sessions.editing.cycles import cycle_at
from workstation.sessions.editing.editor import Editor
from workstation.sessions.export import Choice, export
from workstation.sessions.review import Review
from workstation.sessions.tables import wide

LENGTH_S = 24
CHANNELS = ("radial", "femoral", "lv", "ecg")
TABLES = (*CHANNELS, AORTIC_ESTIMATE)
HEADINGS = {
    ("radial", "systolic_mmhg"): "radial systolic (mmHg)",
    ("femoral", "mean_mmhg"): "femoral mean (mmHg)",
    ("femoral", "rate_bpm"): "femoral rate (1/min)",
    ("lv", "tau_glantz_s"): "lv Glantz tau (s)",
    ("ecg", "rr_s"): "ecg RR (s)",
    (AORTIC_ESTIMATE, "rate_bpm"): "Heart rate (1/min)",
    (AORTIC_ESTIMATE, "systolic_mmhg"): "Systolic (mmHg)",
    (AORTIC_ESTIMATE, "mean_mmhg"): "Mean (mmHg)",
    (AORTIC_ESTIMATE, "ejection_s"): "Ejection (s)",
    (AORTIC_ESTIMATE, "cardiac_output"): "Cardiac output",
}
BY_TIME = ("mean_mmhg", "rate_bpm", "cardiac_output")
NEED_NO_EJECTION = ("rate_bpm", "systolic_mmhg", "mean_mmhg")
STARTS = {
    "whole": {},
    "gaps": {"gaps_s": {"radial": (3, 5), "lv": (10, 16), "femoral": (19, 19.2)}},
    "part": {"span_s": (4, 13)},
    "part, with a gap": {"span_s": (9, 24), "gaps_s": {"ecg": (12, 14)}},
    "arrest": {"doses": ((14, "arrest"),)},
}


@once_a_run
def analysed(name):
    start = STARTS[name]
    doses = start.get("doses", ((8, "bigeminy"),))
    case = simulated("swine", 2, LENGTH_S, doses, has_cardiac=True)
    case = replace(case, signals={channel: case.signals[channel] for channel in CHANNELS})
    for channel, (start_s, stop_s) in start.get("gaps_s", {}).items():
        is_lost = (case.times_s >= start_s) & (case.times_s < stop_s)
        case = case.changed(**{channel: np.where(is_lost, np.nan, case.signals[channel])})
    with tempfile.TemporaryDirectory() as folder:
        path, _ = analysed_session(Path(folder), case, CHANNELS, span_s=start.get("span_s", WHOLE))
        return path.read_bytes()


def make(editor, action, table, time_s, amount):
    """Make one edit. `amount` is from 0 to 1."""
    review = editor.review
    output = review.timeline.outputs[table]
    cycle = cycle_at(output, time_s)
    channel = table if table in CHANNELS else ""
    match action:
        case "toggle" | "toggle everywhere" if cycle:
            editor.toggle(cycle, everywhere=action != "toggle")
        case "add":
            editor.make(cycle_edits.addition(output, time_s))
        case "remove" if cycle:
            editor.make(cycle_edits.removal(cycle))
        case "move" if cycle:
            marks = list(cycle.marks_s.items())
            mark, at_s = marks[round(100 * amount) % len(marks)]
            editor.make(cycle_edits.move(cycle, mark, at_s + 0.1 * (amount - 0.5)))
        case "exclude":
            stretch = Event(time_s=time_s, duration_s=0.1 + 6 * amount, kind="excluded")
            editor.change_event(None, replace(stretch, channel=channel))
        case "output":
            text = f"{0.5 + 30 * amount**2:.2f} L/min"
            editor.change_event(None, Event(time_s=time_s, kind="cardiac output", text=text))
        case "correct" if channel:
            editor.change_calibration(None, Calibration(time_s=time_s, channel=channel, gain=1.5))
        case "undo":
            editor.undo()
        case "save":
            save(review)


def stored_rows(path):
    """Each table's rows, as any program would read them."""
    with h5py.File(path) as file:
        analysis = file["analyses"][file["analyses"].attrs["current"]]
        groups = {**analysis["measured"], AORTIC_ESTIMATE: analysis["beats"]}
        tables = {name: {k: x[:] for k, x in group.items()} for name, group in groups.items()}
    tables[AORTIC_ESTIMATE]["time_s"] = tables[AORTIC_ESTIMATE]["onset_s"]
    return {
        name: [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        for name, table in tables.items()
    }


def plainly(rows, column, start_s, stop_s):
    flag = "pressure_valid" if column in NEED_NO_EJECTION else "valid"
    usable = [x for x in rows if x.get(flag, x["valid"]) and math.isfinite(x[column])]
    own = [x for x in usable if start_s <= x["time_s"] < stop_s]
    values = [x[column] for x in own]
    weights = [x["duration_s"] for x in own] if column in BY_TIME else None
    ends_s = [min(x["time_s"] + x["duration_s"], stop_s) for x in usable]
    inside_s = [end_s - max(x["time_s"], start_s) for x, end_s in zip(usable, ends_s, strict=True)]
    covered_s = sum(max(length_s, 0) for length_s in inside_s) if own else 0
    return SimpleNamespace(
        value=statistics.fmean(values, weights) if own else math.nan,
        sd=statistics.stdev(values) if len(own) > 1 else math.nan,
        count=len(own),
        percent=100 * covered_s / (stop_s - start_s),
    )


def same(found, right):
    found = math.nan if found in ("", None) else float(found)
    return found == pytest.approx(right, rel=1e-5, abs=1e-9, nan_ok=True)


def cell(row, heading):
    """The heading of a volume has whichever unit it is in."""
    return next(value for key, value in row.items() if key.startswith(heading))


def read_everything(review, period_s):
    spans_s = [(x, min(x + period_s, LENGTH_S)) for x in range(0, LENGTH_S, period_s)]
    for name, table in (("periods.csv", "periods"), ("book.xlsx", "beats")):
        choice = Choice(table=table, period_s=period_s)
        export(review, review.path.with_name(name), choice, force=False, progress=float)
    text = review.path.with_name("periods.csv").read_text("utf-8")
    book = openpyxl.load_workbook(review.path.with_name("book.xlsx"), read_only=True)
    summary = {row[0]: row[2] for row in book["Summary"].values if len(row) > 2}
    book.close()
    return SimpleNamespace(
        spans_s=spans_s,
        long=long_rows(review, period_s),
        wide=as_dicts(wide.period_sheet(review.timeline, WHOLE, period_s)),
        csv=list(csv.DictReader(text.splitlines())),
        summary=summary,
        over=[readouts_over(review.timeline, span_s) for span_s in spans_s],
        at=[readouts_at(review.timeline, stop_s) for _, stop_s in spans_s],
    )


def check_period(shown, period, rows, table, column):
    right = plainly(rows, column, *shown.spans_s[period])
    is_short = right.percent < 79
    for row in (shown.wide[period], shown.csv[period]):
        assert same(cell(row, HEADINGS[table, column]), right.value)
        assert table in row["Warning"] or not (is_short and right.count)
    over = shown.over[period][table]
    assert same(over[column], right.value)
    assert over.doubt or over.remark or not (is_short and right.count)
    if not (long := shown.long.get((table, column, period + 1))):
        assert not plainly(rows, column, *(0, LENGTH_S)).count
        return
    assert same(long["value"], right.value) and same(long["sd"], right.sd)
    assert long["count"] == right.count
    assert long["covered_percent"] == pytest.approx(right.percent, abs=1)
    assert "It covers" in long["warning"] or not is_short


def check_moment(readout, rows, column, time_s):
    """A readout with no doubt is of the two seconds up to a usable cycle that is recent."""
    if readout.doubt:
        return
    usable = (x for x in rows if x.get("pressure_valid", x["valid"]) and x["time_s"] <= time_s)
    last_s = max(x["time_s"] for x in usable)
    assert time_s - last_s < 5
    assert same(readout[column], plainly(rows, column, last_s - 2, time_s + 1e-6).value)


def check_voided(tables, notes):
    """No valid row touches an exclusion of its own, or is made from a corrected channel."""
    corrected = {step.channel for step in notes.calibrations if step.gain == 1.5}
    for table, rows in tables.items():
        sources = {"radial", "femoral"} if table == AORTIC_ESTIMATE else {table}
        valid = [x for x in rows if x.get("pressure_valid", x["valid"])]
        assert not (valid and corrected & sources)
        for event in notes.events:
            if event.kind == "excluded" and event.channel in ("", *sources):
                stop_s = event.time_s + event.duration_s
                assert not any(event.time_s - x["duration_s"] < x["time_s"] < stop_s for x in valid)


ACTIONS = ["toggle", "toggle everywhere", "add", "remove", "move", "exclude", "output", "correct"]
EDITS = st.tuples(
    st.sampled_from([*ACTIONS, "undo", "save"]),
    st.sampled_from(TABLES),
    st.integers(50, 100 * LENGTH_S - 50).map(lambda hundredths: hundredths / 100),
    st.floats(0, 1),
)


@settings(max_examples=10)
@given(
    st.sampled_from(list(STARTS)),
    st.lists(EDITS, min_size=3, max_size=12),
    st.sampled_from([3, 7, LENGTH_S]),
)
def test_every_table_readout_and_export_is_plain_or_marked(
    tmp_path_factory, start, edits, period_s
):
    path = tmp_path_factory.mktemp("any") / "s.h5"
    path.write_bytes(analysed(start))
    with Review(path) as review:
        editor = Editor(review)
        for edit in edits:
            with suppress(WorkstationError):
                make(editor, *edit)
        shown = read_everything(review, period_s)
        save(review)
        tables = stored_rows(path)
        check_voided(tables, review.notes)
    for table, column in HEADINGS:
        for period, (_, stop_s) in enumerate(shown.spans_s):
            check_period(shown, period, tables[table], table, column)
            check_moment(shown.at[period][table], tables[table], column, stop_s)
    whole = plainly(tables["femoral"], "mean_mmhg", 0, LENGTH_S)
    assert same(shown.summary.get("femoral mean"), whole.value)

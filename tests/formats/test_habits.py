"""One recording, written as text in the ways that people and their programs write it."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from tests.support.foreign import as_workbook, biopac, labchart, lines, read
from workstation.model.errors import WorkstationError

BEGAN = datetime.fromisoformat("2026-03-14T23:59:57")
UNIX_S = 1_773_532_797
VALUES = np.random.default_rng(0).integers(4000, 16000, (2, 1500)) / 100
TIMES = {
    "time (s)": lambda t: f"{t:.3f}",
    "Zeit in ms": lambda t: f"{1000 * t:.0f}",
    "micros": lambda t: f"{1e6 * t:.0f}",
    "X": lambda t: f"{t:.4f}",
    "received": lambda t: f"{1000 * (UNIX_S + t):.0f}",
    "Uhr": lambda t: (BEGAN + timedelta(seconds=t)).strftime("%H:%M:%S:%f")[:-3],
    "when": lambda t: (BEGAN + timedelta(seconds=t)).isoformat(" ", "milliseconds"),
    "Elapsed": lambda t: f"{t // 60:.0f}:{t % 60:06.3f}",
    "": None,
}
HABITS = st.fixed_dictionaries(
    {
        "time": st.sampled_from(sorted(TIMES)),
        "stamps": st.sampled_from(["even", "late", "bursts"]),
        "form": st.sampled_from([",.", ";,", "\t.", "\t,"]),
        "quote": st.sampled_from(["", '"', "'"]),
        "heading": st.sampled_from(["{} ({})", "{} [{}]", "row", "#"]),
        "name": st.sampled_from(
            [("Artère", x) for x in ("utf-8", "utf-8-sig", "utf-16", "cp1252")]
            + [("Давление", "cp1251"), ("大腿動脈圧", "cp932"), ("动脉压", "gbk")]
        ),
        "padding": st.integers(0, 3),
        **dict.fromkeys(["gap", "title", "footer", "error", "comment", "empty"], st.booleans()),
    }
)


def written(habits):
    (separator, mark), stamp = habits["form"], TIMES[habits["time"]]
    names, times_s = [habits["name"][0], "Fem"], np.arange(1500) / 250
    if habits["stamps"] == "late":
        times_s = np.maximum.accumulate(times_s + np.random.default_rng(1).exponential(0.002, 1500))
    elif habits["stamps"] == "bursts":
        times_s = np.arange(1500) // 10 / 25
    rows = [[stamp(t)] if stamp else [] for t in times_s]
    rows = [
        [x.replace(".", mark) for x in (*row, *map(str, own))]
        for row, own in zip(rows, VALUES.T, strict=True)
    ]
    if habits["error"]:
        rows[30][-1] = "#DIV/0!"
    head = [[habits["heading"].replace("#", "{} ({})").format(x, "mmHg") for x in names]]
    head = [names, ["mmHg"] * 2] if habits["heading"] == "row" else head
    head = [[habits["time"] * (not n)] * bool(stamp) + row for n, row in enumerate(head)]
    head[0] += ["Alarm"] * habits["empty"]
    rows[1400] += [""] * habits["empty"] + ["#* balloon"] * habits["comment"]
    rows = rows[:500] + rows[750 if habits["gap"] and stamp else 500 :]
    quote = habits["quote"]
    head = [[f"{quote}{x}{quote}" for x in row] for row in head]
    head[0][0] = "# " * (habits["heading"] == "#") + head[0][0]
    titles = [["Pig 7"], ["Sampling rate: 250 Hz"], []] * (habits["title"] or not stamp)
    footer = [[], ["Exported by Jo", "2 channels"]] * habits["footer"]
    text = lines(
        [row + [""] * habits["padding"] for row in titles + head + rows + footer], separator
    )
    return text.encode(habits["name"][1])


@settings(max_examples=60, phases=[Phase.generate])
@given(HABITS)
def test_a_table_with_any_mix_of_habits_is_read_the_same(habits):
    wanted = VALUES.copy()
    wanted[1, 30] = np.nan if habits["error"] else wanted[1, 30]
    wanted[:, 500 : 750 if habits["gap"] and habits["time"] else 500] = np.nan
    assume(habits["time"] != "X" or habits["stamps"] == "even")  # or nothing shows it to be time
    recording, values = read(written(habits))
    assert [(x.name, x.unit) for x in recording.channels] == [
        (habits["name"][0], "mmHg"),
        ("Fem", "mmHg"),
    ]
    assert recording.channels[0].rate_hz == pytest.approx(250, rel=1e-3)
    np.testing.assert_array_equal(values, wanted)
    notes = [(pytest.approx(5.6, abs=0.02), "balloon")] * habits["comment"]
    assert [(x.time_s, x.text) for x in recording.events] == notes
    is_uneven = habits["time"] and habits["stamps"] != "even"
    assert any("uneven" in text for text in recording.warnings) == bool(is_uneven)
    assert not any("left out" in text for text in recording.warnings)


def resaved(content, separator, padding=2, **options):
    rows = [line.split("\t") for line in content.decode().splitlines()]
    width = max(map(len, rows)) + padding
    writer = csv.writer(text := io.StringIO(), delimiter=separator, **options)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


@pytest.mark.parametrize(
    "save",
    [
        lambda x: resaved(x, "\t"),
        lambda x: resaved(x, ","),
        lambda x: resaved(x, ";", 0),
        lambda x: resaved(x, ",", quoting=csv.QUOTE_ALL),
        lambda x: as_workbook({"a": x.decode()}),
    ],
)
@pytest.mark.parametrize("kind", ["labchart", "biopac"])
def test_a_known_export_is_still_known_after_a_spreadsheet_has_saved_it(kind, save):
    dated = biopac(VALUES[:, :20]).replace(b"\r\n", b"\r\nRecording on: 2023-03-15 12:00:00\r\n", 1)
    content = labchart(VALUES[:, :20]) if kind == "labchart" else dated.replace(b",", b"\t")
    recording, values = read(save(content))
    np.testing.assert_array_equal(values, VALUES[:, :20])
    assert [(x.name, x.unit, x.rate_hz) for x in recording.channels] == [
        (f"line {i}", "mmHg", 250) for i in (0, 1)
    ]
    assert [x.text for x in recording.events] == ["dose, 2.5 mg"] * (kind == "labchart")
    assert recording.started.startswith("2023-03-15T12:00") and not recording.warnings


@pytest.mark.parametrize(("form", "name"), [("{},{}", "column 2"), ("ABP:{} Fem:{}", "ABP")])
def test_a_serial_monitor_s_lines(form, name):
    rows = [form.format(*pair) for pair in VALUES.T]
    rows[700] = rows[700][:7].partition(",")[0]
    rows = [f"10:00:{n // 8 * 0.032:06.3f} -> {row}" for n, row in enumerate(rows)]
    rows = ["09:59:59.000 -> Booting", *rows[:500], "10:00:02.000 -> valve open", *rows[500:]]
    recording, values = read("\r\n".join([*rows, ""]))
    np.testing.assert_array_equal(values, np.where(np.arange(1500) == 700, np.nan, VALUES))
    assert (recording.channels[0].name, recording.channels[0].rate_hz) == (name, 250)
    assert [(x.time_s, x.text) for x in recording.events] == [(2, "valve open")]


@pytest.mark.parametrize(
    "title",
    [
        "Sample rate (kHz),0.25",
        "# fs = 250",
        "Interval: 4 ms",
        '# {"sampling rate": 250}',
        "Rate,250,",
    ],
)
def test_a_rate_in_a_title_row_is_used(title):
    recording, _ = read(f"Heart rate: 80\nBaud rate,9600\n{title}\na,b\n5,6\n7,8\n3,4\n")
    assert [(x.name, x.rate_hz) for x in recording.channels] == [("a", 250), ("b", 250)]


def test_rows_that_were_held_up_make_no_gap_and_a_change_of_rate_is_refused():
    times_s = np.arange(3000) / 250
    held = np.where((times_s > 4) & (times_s < 5), 5, times_s)
    _, [values] = read("time (s),a\n" + lines(zip(held.round(4), range(3000), strict=True), ","))
    np.testing.assert_array_equal(values, np.arange(3000))
    faster = np.where(times_s > 6, 3 + times_s / 2, times_s)
    with pytest.raises(WorkstationError, match="one rate"):
        read("time (s),a\n" + lines(zip(faster.round(4), range(3000), strict=True), ","))


REFUSED = {
    "leaps at sample 4, by 91 days": "time (s),a\n0,1\n.004,2\n.008,3\n7862400,4\n7862400.004,5\n",
    "by 91 days": "when,a\n"
    + "".join(
        f"2026-{x},1\n"
        for x in (
            "01-01 10:00:00.000",
            "01-01 10:00:00.004",
            "01-01 10:00:00.008",
            "04-02 10:00:00.012",
        )
    ),
    "goes backwards": "t (ms),a\n0,1\n4,2\n8,3\n0,4\n4,5\n",
    "seconds or milliseconds": "timer,a\n0,1\n4,2\n8,3\n",
    "no time column": "a,b\n80,70\n81,71\n",
    "sheets, for --sheet, are: x, y": as_workbook({"x": "a\n3\n1\n2", "y": "words"}),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_the_advice_of_a_refusal_works(cause):
    with pytest.raises(WorkstationError, match=cause) as refusal:
        read(REFUSED[cause])
    assert "--rate" in str(refusal.value) and len(read(REFUSED[cause], 250)[1][0]) < 6


def test_names_units_and_a_channel_that_begins_late():
    rows = [[n / 250, "", 1.5, 2.5, n if n >= 1200 else ""] for n in range(1300)]
    recording, values = read(
        "t,Alarm,Sys(mmHg):Pressure,Flow (a.u.),Late (µV)\n" + lines(rows, ",")
    )
    about = [(x.name, x.unit) for x in recording.channels]
    assert about == [("Sys:Pressure", "mmHg"), ("Flow", "a.u."), ("Late", "µV")]
    assert values[2][-1] == 1299


def test_a_sheet_is_chosen_by_name():
    book = as_workbook({"rest": "t\ta\n0\t1\n0.01\t2\n0.02\t3", "Dose 1": "t\tb\n0\t5\n0.01\t6"})
    assert "Dose 1" in read(book)[0].warnings[0]
    assert read(book, part="dose 1")[1][0].tolist() == [5, 6]
    with pytest.raises(WorkstationError, match="Choose from: rest, Dose 1"):
        read(book, part="other")

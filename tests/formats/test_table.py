import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workstation.formats.read.readers import open_file
from workstation.formats.read.text import table
from workstation.model.errors import WorkstationError

NAN = np.nan
PLAIN = "time (s),artère (mmHg),b [kPa]\n0.000,80.5,1\n0.004,81.5,2\n0.008,1082.25,3\n"


@pytest.fixture
def read(tmp_path):
    def read(content, rate_hz=None):
        path = tmp_path / "table.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with open_file(path, rate_hz) as recording:
            return recording, [samples[:] for samples in recording.samples]

    return read


FORMS = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": PLAIN.replace("\n", "\r"),
    "double spaced": PLAIN.replace("\n", "\r\r\n"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "marked utf-8": PLAIN.encode("utf-8-sig"),
    "german": PLAIN.replace(",", ";").replace(".", ",").replace("1082", "1.082"),
    "spaces": PLAIN.replace(",", "   "),
    "titles": "Pig 7, day 2\nRate,250\n\n" + PLAIN,
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "quoted": '"' + PLAIN.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1],
    "blank rows": PLAIN.replace("\n0.004", "\n\n,,\n0.004") + "\n\n",
    "unit row": "t,artère,b\nms,mmHg,kPa\n0,80.5,1\n4,81.5,2\n8,1082.25,3",
    "dash units": PLAIN.replace("\n0.000", "\ns,-,-\n0.000"),
    "numpy header": "# " + PLAIN,
    "pandas index": ",t,artère (mmHg),b (kPa)\n0,0,80.5,1\n1,.004,81.5,2\n2,.008,1082.25,3\n",
    "midnight": "date,time,artère (mmHg),b (kPa)\n14 Mar 2026,23:59:59.996,80.5,1\n"
    "15 Mar 2026,00:00:00.000,81.5,2\n15 Mar 2026,00:00:00.004,1082.25,3\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_was_saved(read, form):
    recording, values = read(FORMS[form])
    about = [(c.name, c.unit, c.rate_hz, c.start_s) for c in recording.channels]
    assert about == [("artère", "mmHg", 250, 0), ("b", "kPa", 250, 0)]
    np.testing.assert_array_equal(values, [[80.5, 81.5, 1082.25], [1, 2, 3]])


def test_missing_rows_and_cells_become_nan_in_place(read):
    text = (
        'time (s),a,a,note\n5.00,1,NaN,\n5.01,,2,\n5.02,3,3,\n5.05,4,4,"dose,\n2 mg"\n5.06,5,5,\n'
    )
    recording, values = read(text)
    np.testing.assert_array_equal(
        values, [[1, NAN, 3, NAN, NAN, 4, 5], [NAN, 2, 3, NAN, NAN, 4, 5]]
    )
    assert [(c.name, c.start_s) for c in recording.channels] == [("a", 5), ("a 2", 5)]
    assert [(e.time_s, e.text) for e in recording.events] == [(5.05, "dose, 2 mg")]


def test_with_no_time_column_a_blank_line_is_a_missing_sample(read):
    recording, values = read("p (mmHg)\n80,5\n81,5\n\n83,5\n\n", rate_hz=100)
    np.testing.assert_array_equal(values, [[80.5, 81.5, NAN, 83.5]])
    assert "Blank lines" in recording.warnings[0]


@pytest.mark.parametrize("rate_hz", [125, 128, 300, 400, 1000, 2000])
def test_times_rounded_to_milliseconds_give_the_true_rate_and_no_gap(read, rate_hz):
    rows = "".join(f"{n / rate_hz:.3f},{n}\n" for n in range(5000))
    recording, [values] = read("time (s),a\n" + rows)
    assert recording.channels[0].rate_hz == rate_hz
    np.testing.assert_array_equal(values, np.arange(5000))


def test_a_cut_file_gives_its_whole_rows_and_a_warning(read):
    recording, values = read(PLAIN + "0.012,8")
    assert len(values[0]) == 3
    assert "line 5 is cut short" in recording.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,a\n", "no columns of samples"),
        (b"\x7fELF\0\0\x08\0" + bytes(range(256)), "nor in a format that can be read"),
        ("a,b\n80,70\n81,71\n", "no time column.*--rate"),
        ("time,a\n0,1\n4,2\n8,3\n", "seconds or milliseconds"),
        (PLAIN + "0.012,8o,4\n", "line 5 has '8o' for 'artère'"),
        (PLAIN + "0.012,1,2\n0.002,1,2\n", "goes backwards, at sample 5"),
        (PLAIN + "oops,1,2\n0.016,1,2\n", "line 5 has 'oops'"),
        (PLAIN + "0.012,1,2\n9e7,1,2\n", "leaps at sample 5"),
    ],
)
def test_what_cannot_be_read_is_explained(read, content, message):
    with pytest.raises(WorkstationError, match=message):
        read(content)


@given(st.sets(st.integers(1, 298), max_size=60), st.integers(700, 2000))
def test_lost_rows_are_found_in_batches_of_any_size(read, monkeypatch, lost, batch):
    monkeypatch.setattr(table, "BATCH_CHARACTERS", batch)
    rows = "".join(f"{n / 250:.3f},{n}\n" for n in range(300) if n not in lost)
    _, [values] = read("time (s),a\n" + rows)
    np.testing.assert_array_equal(values, [NAN if n in lost else n for n in range(300)])


@given(
    st.sampled_from(sorted(FORMS)), st.lists(st.tuples(st.integers(0, 200), st.binary(max_size=3)))
)
def test_damage_gives_data_or_our_own_error(read, form, changes):
    content = bytearray(FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
    for at, new in changes[:4]:
        content[at % len(content) : at % len(content) + 1] = new
    try:
        recording, values = read(bytes(content))
    except WorkstationError:
        return
    assert len(values) == len(recording.channels) > 0

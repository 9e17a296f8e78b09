from pathlib import Path

import pytest

from workstation.devices.rig import load_rig
from workstation.model.errors import WorkstationError

RIG = """
species = "swine"
[device]
kind = "serial-lines"
port = "COM3"
rate_hz = 250
counter = true
[[channels]]
name = "radial"
site = "radial"
input = 0
"""
EXAMPLES = sorted((Path(__file__).parents[2] / "resources" / "rigs").glob("*.toml"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("swine", "pig", "species: Unknown species 'pig'. Choose from: swine"),
        ('site = "radial"', 'site = "leg"', "channels.1.site: Unknown site 'leg'"),
        ("rate_hz = 250", "", "device.rate_hz: this key is required"),
        ("counter", "countr", "device.countr: no such key"),
        ("250", "200000", "device.rate_hz: .* 100000"),
        ("250", "5000", "115200 baud cannot carry 5000 lines"),
        ("serial-lines", "usb", "'usb'.*serial-lines"),
        ("input = 0", "gain = 0", "gain must not be 0"),
        ("input = 0", '[[channels]]\nname = "radial"', "two are named 'radial'"),
        ("input = 0", "device = 2", "second_device: .* add this section"),
        ("input = 0", "bridge = true", "only an NI input"),
        ("input = 0", "[alarms]\nmean_mmhg = [90, 50]", "alarms.mean_mmhg: the low limit must"),
        ("input = 0", "".join(f'[[channels]]\nname = "{n}"\n' for n in range(64)), "limit is 64"),
        ('"COM3"', "COM3", "not a valid rig file.*line 5.*Put text in quotes"),
        ("input = 0", "gain = 1,5", "gain = 1,5. Write a decimal point"),
        ("true", "True", "in small letters"),
        ("250", "250 Hz", "with no unit"),
    ],
)
def test_a_wrong_rig_names_the_key(tmp_path, old, new, message):
    (tmp_path / "rig.toml").write_text(RIG.replace(old, new))
    with pytest.raises(WorkstationError, match=message):
        load_rig(tmp_path / "rig.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_rig_reads_the_same_however_notepad_saved_it(tmp_path, encoding):
    (tmp_path / "rig.toml").write_text(RIG.replace('me = "radial', 'me = "artère'), encoding)
    assert load_rig(tmp_path / "rig.toml").channels[0].name == "artère"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("41.5", '"41,5"'),
        ("41.5", '"41500 g"'),
        (" = ", "\u00a0=\u00a0"),
        ('"COM3"', "\u201cCOM3\u201d"),
        ('"7"', "7"),
        ("swine", "Swine "),
        ('site = "radial"', 'site = "Radial"'),
    ],
)
def test_a_rig_as_people_type_it_is_the_same_as_a_clean_one(tmp_path, old, new):
    clean = RIG + '[subject]\nid = "7"\nweight_kg = 41.5\n'
    for name, text in (("clean", clean), ("typed", clean.replace(old, new))):
        (tmp_path / name).write_text(text, "utf-8")
    assert load_rig(tmp_path / "typed") == load_rig(tmp_path / "clean")


def test_a_windows_path_keeps_its_backslashes(tmp_path):
    (tmp_path / "rig").write_text(
        'species = "rat"\n[device]\nkind = "replay"\nfile = "a\\temp\\b.csv"'
    )
    assert str(load_rig(tmp_path / "rig").device.file).endswith(r"a\temp\b.csv")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_each_example_loads_and_is_written_back_equal(tmp_path, example):
    rig = load_rig(example)
    (tmp_path / "rig.toml").write_text(rig.as_toml(), "utf-8")
    assert load_rig(tmp_path / "rig.toml").model_dump() == rig.model_dump()

"""A study counts an animal once, however its session was cut."""

import h5py
import numpy as np
import pytest

from workstation.batch.importing import store_as
from workstation.batch.study.same_animal import count_each_animal_once, origin_of
from workstation.model.channel import Channel
from workstation.model.recording import WHOLE, Recording
from workstation.sessions.editing.editor import Editor
from workstation.sessions.export import Choice, export
from workstation.sessions.review import Review

LINE = Channel(name="femoral", site="femoral", unit="mmHg", rate_hz=100)


def recorded(path, seed=0, started="2025-05-01T10:00:00.123+02:00"):
    path.parent.mkdir(exist_ok=True)
    samples = np.random.default_rng(seed).normal(80, 10, 4000)
    recording = Recording(channels=[LINE], samples=[samples], started=started)
    store_as(path, recording, path.with_suffix(".csv"), float)
    return path


def cut(whole, name, span_s, *, by_last_release=False):
    part = whole.with_name(name)
    with Review(whole) as review:
        export(review, part, Choice(span_s=span_s), force=False, progress=float)
    if by_last_release:
        with h5py.File(part, "r+") as file:
            file.attrs.pop("whole_sha256", None)
    return part


def studied(*paths, problem=""):
    """Give each file's one row. A file that is counted keeps its `Mean`."""
    found = {}
    for path in paths:
        with Review(path) as review:
            found[path] = [{"Mean": 80.0, "Problem": problem, **origin_of(review.session)}]
    count_each_animal_once(found)
    return [found[path][0] for path in paths]


@pytest.fixture(params=[False, True], ids=["this release", "last release"])
def is_old(request):
    return request.param


def test_every_kind_of_part_is_left_out_beside_its_whole(tmp_path, is_old):
    whole = recorded(tmp_path / "pig.h5")
    part = cut(whole, "part.h5", (5, 30), by_last_release=is_old)
    inner = cut(part, "inner.h5", (10, 20))
    copy = cut(part, "copy.h5", WHOLE)
    all_of_it = cut(whole, "all.h5", (0, 40), by_last_release=is_old)
    whole = whole.rename(tmp_path / "renamed.h5")
    *parts, kept = studied(part, inner, copy, all_of_it, whole)
    assert kept == {"Mean": 80.0, "Problem": ""}
    assert parts == 4 * [{"Problem": f"It is a part of {whole}, so it was left out."}]


@pytest.mark.parametrize("started", ["", "2025-05-01T10:00:00+02:00"])
def test_parts_without_their_whole_are_kept_and_marked(tmp_path, is_old, started):
    whole = recorded(tmp_path / "pig.h5", started=started)
    early = cut(whole, "early.h5", (0, 10), by_last_release=is_old)
    late = cut(cut(whole, "rest.h5", (10, 40)), "late.h5", (20, 30))
    first, second = studied(early, late, problem="A doubt.")
    assert "Mean" in first and "Mean" in second
    assert "same animal" in first["Problem"] and "late.h5" in first["Problem"]
    assert "early.h5" in second["Problem"] and "A doubt." in second["Problem"]
    assert studied(early) == [{"Mean": 80.0, "Problem": ""}]


def test_another_animal_with_the_same_file_name_is_not_its_whole(tmp_path, is_old):
    part = cut(recorded(tmp_path / "a/pig.h5"), "part.h5", (5, 30), by_last_release=is_old)
    other = recorded(tmp_path / "b/pig.h5", seed=1, started="2025-05-02T10:00:00+02:00")
    others_part = cut(other, "part.h5", (5, 30), by_last_release=is_old)
    sound = 2 * [{"Mean": 80.0, "Problem": ""}]
    assert studied(part, other) == studied(part, others_part) == sound


def test_only_a_different_id_makes_a_part_another_animal(tmp_path):
    def name(path, animal):
        with Review(path) as review:
            Editor(review).change_subject({"id": animal})

    whole = recorded(tmp_path / "pig.h5")
    part = cut(whole, "part.h5", (5, 30))
    name(whole, "Pig 7")
    assert "Mean" not in studied(whole, part)[1]
    name(part, "Pig 8")
    assert "Mean" in studied(whole, part)[1]

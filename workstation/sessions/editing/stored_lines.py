"""A stored session's raw values under the calibration that held then, and corrections to that."""

from dataclasses import replace

from workstation.model.arrays import FloatArray
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.recording import Span
from workstation.sessions.editing.editor import Editor

_RAW_UNITS = ("v", "mv", "v/v", "raw", "counts", "a.u.", "")
_NO_PRESSURE = ("", "flow", "ecg")


def as_calibrated(editor: Editor, index: int, time_s: float) -> Channel:
    """A channel with the gain and offset of that moment. A pressure in volts counts as raw."""
    channel = editor.review.recording.channels[index]
    step = step_at(editor, channel.name, time_s) or Calibration()
    channel = replace(channel, gain=step.gain, offset=step.offset)
    if channel.site not in _NO_PRESSURE and channel.unit.casefold() in _RAW_UNITS:
        return replace(channel, unit="mmHg", raw_unit=channel.unit or "raw")
    return channel


def raw_between(editor: Editor, index: int, span_s: Span) -> FloatArray:
    stored = editor.review.session.stored
    return (
        replace(stored.recording, samples=stored.raw_samples()).between(*span_s).samples[index][:]
    )


def step_at(editor: Editor, name: str, time_s: float) -> Calibration | None:
    steps = editor.review.notes.calibrations_of(name)
    return next((x for x in reversed(steps) if x.time_s <= time_s), steps[0] if steps else None)


def correct(editor: Editor, new: Calibration, time_s: float) -> None:
    """Put `new` in the place of the calibration that held at `time_s`, for as long as that did."""
    index = (review := editor.review).recording.index_of(new.channel)
    unit, old = as_calibrated(editor, index, time_s).unit, step_at(editor, new.channel, time_s)
    start_s = old.time_s if old else min(review.recording.start_s, 0.0)
    text = "start" if not old or old.text == "start" else f"{new.text}, in review"
    editor.change_calibration(old, replace(new, time_s=start_s, text=text))
    facts = review.notes.channels.row(index)
    editor.change_channel(facts, replace(facts, unit=unit))

"""Tells which whole session a part was cut from."""

import hashlib
import re

import numpy as np

from workstation.model.channel import Channel
from workstation.model.recording import Samples, Span
from workstation.sessions.opened import OpenSession
from workstation.storage.hdf5.layout import PIECE

WHOLE_SHA256 = "whole_sha256"
"""A part's attribute: the `samples_sha256` of the uncut session. Earlier releases wrote none."""
_CUT = re.compile(r"Cut \S+ to \S+ s from (.+)", re.DOTALL)


def cut_text(span_s: Span, name: str) -> str:
    """Word the audit row that every part has, whichever release cut it."""
    return f"Cut {span_s[0]:g} to {span_s[1]:g} s from {name}"


def whole_name(session: OpenSession) -> str:
    """Give the name that its whole had at the first cut; empty if it is no part."""
    cuts = (_CUT.fullmatch(what) for what in session.notes.audit["what"])
    return next((cut[1] for cut in cuts if cut), "")


def samples_sha256(session: OpenSession) -> str:
    """Hash its raw samples, which no edit, analysis or copy changes."""
    checksums = sorted(session.stored.raw_checksums())
    return hashlib.sha256("".join(checksums).encode()).hexdigest()


def whole_sha256(session: OpenSession) -> str:
    """Give the `samples_sha256` of its whole, which may be itself; empty where that is unknown."""
    if whole_name(session):
        return str(session.stored.attributes.get(WHOLE_SHA256, ""))
    return samples_sha256(session)


def holds(whole: OpenSession, part: OpenSession) -> bool:
    """Say whether `whole` has every raw sample of `part`, at the same time."""
    outer = _raw_signals(whole)
    inner = _raw_signals(part)
    if len(outer) != len(inner):
        return False
    return all(_has_stretch(*own, *other) for own, other in zip(outer, inner, strict=True))


def _raw_signals(session: OpenSession) -> list[tuple[Channel, Samples]]:
    stored = session.stored
    return list(zip(stored.recording.channels, stored.raw_samples(), strict=True))


def _has_stretch(channel: Channel, samples: Samples, timing: Channel, stretch: Samples) -> bool:
    first = round((timing.start_s - channel.start_s) * channel.rate_hz)
    if channel.rate_hz != timing.rate_hz or first < 0:
        return False
    for start in range(0, len(stretch), PIECE):
        piece = stretch[start : start + PIECE]
        own = samples[first + start : first + start + len(piece)]
        if not np.array_equal(own, piece, equal_nan=True):
            return False
    return True

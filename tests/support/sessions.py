"""Journals made entry by entry."""

import numpy as np

from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.storage.journal.entries import Opening, encode
from workstation.storage.journal.names import journal_of
from workstation.storage.journal.records import JournalWriter

CHANNELS = (
    Channel(name="radial", site="radial", unit="mmHg", rate_hz=100),
    Channel(name="femoral", site="femoral", unit="mmHg", rate_hz=100, gain=2, offset=-1),
)


def ramp(start, stop):
    """Each sample says where it belongs."""
    return Block(start, np.array([np.arange(start, stop), -np.arange(start, stop)], float))


def write_journal(session, entries, channels=CHANNELS, session_id="1"):
    """Returns the file's size after the header and after each entry."""
    opening = Opening(
        session_id=session_id, started="", software="test", subject={}, channels=channels, rig=""
    )
    writer = JournalWriter(journal_of(session))
    writer.append([encode(opening)])
    sizes = [writer.size]
    for entry in entries:
        writer.append([encode(entry)])
        sizes.append(writer.size)
    writer.close()
    return sizes

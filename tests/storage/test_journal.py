import pytest

from workstation.model.errors import WorkstationError
from workstation.storage.journal import records as journal
from workstation.storage.journal.records import JournalReader, JournalWriter, Record

RECORDS = [Record(2, bytes([n]) * 20 + b"\x89AWJ") for n in range(4)]


@pytest.fixture
def written(tmp_path):
    writer = JournalWriter(tmp_path / "j")
    writer.append(RECORDS)
    writer.close()
    return tmp_path / "j"


def test_cut_at_every_byte_gives_the_whole_records_and_reports_the_rest(written):
    whole = written.read_bytes()
    size = len(whole) // len(RECORDS)
    for length in range(len(whole) + 1):
        written.write_bytes(whole[:length])
        reader = JournalReader(written)
        assert list(reader) == RECORDS[: length // size]
        assert (reader.lost_records, reader.tail_bytes) == (0, length % size)


def test_any_flipped_bit_costs_one_record_and_is_reported(written):
    whole = written.read_bytes()
    size = len(whole) // len(RECORDS)
    for bit in range(8 * len(whole)):
        damaged = bytearray(whole)
        damaged[bit // 8] ^= 1 << bit % 8
        written.write_bytes(damaged)
        reader, hit = JournalReader(written), bit // 8 // size
        assert list(reader) == RECORDS[:hit] + RECORDS[hit + 1 :]
        assert (reader.lost_records, reader.tail_bytes) == ((0, size) if hit == 3 else (1, 0))


def test_a_journal_is_never_written_over(written):
    with pytest.raises(FileExistsError):
        JournalWriter(written)


def test_a_newer_journal_is_refused(written, monkeypatch):
    monkeypatch.setattr(journal, "VERSION", 0)
    with pytest.raises(WorkstationError, match="newer release"):
        list(JournalReader(written))

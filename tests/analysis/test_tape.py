import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from workstation.dsp.tape import Tape

STEPS = st.tuples(st.integers(-300, 900), st.integers(0, 1500), st.integers(0, 4000))


@given(st.lists(STEPS, max_size=25))
def test_it_reads_as_an_endless_array_would_however_its_room_is_reused(steps):
    tape, endless = Tape(), np.full(70_000, np.nan)
    for number, (skipped, count, kept) in enumerate(steps):
        start = max(tape.stop + skipped, 0)
        tape.forget_before(start - kept)
        tape.write(start, values := number + np.arange(count) / 2000)
        endless[start : start + count] = values
        endless[: tape.start] = np.nan
        np.testing.assert_array_equal(tape.read(0, len(endless)), endless)

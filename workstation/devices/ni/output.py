"""Two NI analog outputs that command the cuffs' pressure regulators."""

import threading
from contextlib import suppress
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants, errors
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from workstation.devices.ni.errors import explained
from workstation.devices.ni.settings import NidaqSettings
from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError
from workstation.model.rigs.cuff import MOST_MMHG

_MOST_V = 10.0
_TURN_S = 0.2


class NiOutput:
    """Drives the cuffs from an NI card.

    Each step is one finite task on the input's own sample clock, so the two cannot drift.
    """

    def __init__(self, settings: NidaqSettings) -> None:
        self._names = [settings.input_name(x.strip(), 0) for x in settings.cuff_outputs.split(",")]
        self._vent_v, self._mmhg_per_v = settings.cuff_vent_v, settings.cuff_mmhg_per_v
        self._top_v = min(self._vent_v + MOST_MMHG / self._mmhg_per_v, _MOST_V)
        self._input: Any = None
        self._task: Any = None
        self._turn = threading.Lock()
        """The device's thread vents as it opens and closes, and the recorder's at any time."""

    def follow(self, input_task: Any) -> None:
        self._input = input_task

    def drive(self, commands_mmhg: FloatArray) -> None:
        volts = np.ascontiguousarray(self._vent_v + commands_mmhg / self._mmhg_per_v)
        if volts.max() > self._top_v:
            raise WorkstationError(f"That needs more than the output's {self._top_v:g} V.")
        with self._turn, explained():
            timing, task = self._input.timing, self._new_task()
            task.timing.cfg_samp_clk_timing(
                timing.samp_clk_rate,
                source=timing.samp_clk_term,
                sample_mode=constants.AcquisitionType.FINITE,
                samps_per_chan=volts.shape[1],
            )
            AnalogMultiChannelWriter(task.out_stream, auto_start=False).write_many_sample(volts)
            task.start()

    def vent(self) -> None:
        """Ending a task leaves the output where it was, so the level has to be written."""
        if not self._turn.acquire(timeout=_TURN_S):
            raise WorkstationError("The NI driver is not answering.")
        try:
            with explained():
                writer = AnalogMultiChannelWriter(self._new_task().out_stream, auto_start=True)
                writer.write_one_sample(np.full(len(self._names), self._vent_v, np.float64))
        finally:
            self._end_task()
            self._turn.release()

    def _new_task(self) -> Any:
        self._end_task()
        self._task = nidaqmx.Task()
        for name in self._names:
            self._task.ao_channels.add_ao_voltage_chan(
                name, min_val=min(self._vent_v, 0.0), max_val=self._top_v
            )
        return self._task

    def _end_task(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            with suppress(errors.Error):
                task.close()

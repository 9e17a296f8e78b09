"""Stands in for NI's C library, under the real nidaqmx package."""

import ctypes
from itertools import count

import numpy as np
from nidaqmx import _lib

NOT_SUPPORTED = -200452
PRODUCTS = {"Dev1": "USB-6211", "Mod1": "NI 9237", "Mod2": "NI 9215", "Chassis": "cDAQ-9174"}
OTHER_MODULES = {"Mod3": "NI 9239", "Mod4": "NI 9219", "Mod5": "NI 9251", "Mod6": "NI 9217"}
CONVERT_HZ = 20_000.0


class _Function:
    """Checks its arguments against the declared types, as ctypes would."""

    argtypes = None

    def __init__(self, library, name):
        self._library, self._name, self._call = library, name, getattr(library, name)

    def __call__(self, *arguments):
        for kind, argument in zip(self.argtypes or (), arguments, strict=False):
            kind.from_param(argument)
        return self._library.failures.get(self._name) or self._call(*arguments) or 0


class _Exports:
    def __init__(self, library):
        for name in dir(library):
            if name[0].isupper():
                setattr(self, f"DAQmx{name}", _Function(library, name))


def _give(value, place, size=None):
    if value is None:
        return NOT_SUPPORTED
    if not isinstance(value, str):
        place._obj.value = value
    elif size:
        place.value = value.encode()
    else:
        return len(value) + 1
    return 0


class FakeDriver:
    """Sample `n` of the task's channel `c` is 1000 c + n. Set `waiting` to let samples come."""

    def __init__(self):
        self.failures = {}
        """An error code for a function's name."""
        self.channels, self._tasks, self._handles = [], {}, count(1)
        self.volts, self.played, self.output_clock = {}, None, None
        """The level that each output would keep, and the newest timed write with its clock."""
        self.rate_hz, self.buffer, self.is_running = 0.0, 0, False
        self.waiting, self.given, self.short_read = 0, 0, None
        self.serial_number = 0x1A2B

    @property
    def open_tasks(self):
        return len(self._tasks)

    def install(self, monkeypatch):
        exports = _lib.DaqFunctionImporter(_Exports(self))
        for name, value in (("_windll", exports), ("_cdll", exports), ("_encoding", "utf-8")):
            monkeypatch.setattr(_lib.lib_importer, name, value)
        return self

    def GetExtendedErrorInfo(self, text, size):
        text.value = b"The driver's own words.\nPossible Values: RSE"

    def GetSystemInfoAttribute(self, attribute, place, size=None):
        return _give(", ".join(PRODUCTS) if attribute == 0x193B else 24, place, size)

    def GetDeviceAttribute(self, name, attribute, place, size=None):
        if not (product := (PRODUCTS | OTHER_MODULES).get(name)):
            return -200220
        known = {
            0x631: product,
            0x231E: "" if name == "Chassis" else f"{name}/ai0:3",
            0x298F: name != "Dev1",
            0x632: self.serial_number,
            0x298C: 400.0 if name == "Mod6" else None,
        }
        return _give(known[attribute], place, size)

    def GetErrorString(self, code, text, size):
        text.value = b"The driver's own warning."

    def SetChanAttribute(self, task, name, attribute, value):
        self.channels[-1][attribute] = getattr(value, "value", value)

    def GetTimingAttributeEx(self, task, device, attribute, place):
        return self.GetTimingAttribute(task, attribute, place)

    def CreateTask(self, name, handle):
        handle._obj.value = number = next(self._handles)
        self._tasks[number] = []

    def ClearTask(self, task):
        self.is_running &= self._tasks.pop(task.value) is not self.channels

    def CreateAOVoltageChan(self, task, name, alias, low, high, units, scale):
        if any(name in names for names in self._tasks.values()):
            return -50103
        self._tasks[task.value].append(name)
        return 0

    def GetWriteAttribute(self, task, attribute, place):
        return _give({0x217E: len(self._tasks[task.value])}[attribute], place)

    def WriteAnalogF64(self, task, count, start, timeout, layout, array, written, reserved):
        """A timed write is left at its highest level, as if it had been ended there."""
        rows = array.reshape(-1, count)
        assert count > 1 or start
        self.played = rows.copy() if count > 1 else self.played
        self.volts |= dict(zip(self._tasks[task.value], rows.max(axis=1).tolist(), strict=True))
        written._obj.value = count

    def GetTaskAttribute(self, task, attribute, place, size=None):
        return _give({0x1276: "task", 0x2181: len(self._tasks[task.value])}[attribute], place, size)

    def CreateAIVoltageChan(self, task, name, alias, terminal, low, high, units, scale):
        return self._add(task, name, terminal=terminal, range=(low, high))

    def CreateAIBridgeChan(
        self, task, name, alias, low, high, units, kind, source, volts, ohms, scale
    ):
        return self._add(task, name, units=units, excitation=volts, ohms=ohms)

    def GetChanAttribute(self, task, name, attribute, place):
        return NOT_SUPPORTED

    def CfgSampClkTiming(self, task, source, rate_hz, edge, mode, count):
        if self._tasks[task.value] is not self.channels:
            self.output_clock = (source, rate_hz, mode, count)
            return
        has_bridge = any("ohms" in channel for channel in self.channels)
        self.rate_hz = 50_000 / min(50_000 // rate_hz, 31) if has_bridge else rate_hz
        self.mode = mode

    def GetTimingAttribute(self, task, attribute, place, size=None):
        known = {0x1344: self.rate_hz, 0x1848: CONVERT_HZ, 0x2F1B: "/Dev1/ai/SampleClock"}
        return _give(known[attribute], place, size)

    def SetBufferAttribute(self, task, attribute, size):
        self.buffer = getattr(size, "value", size)

    def StartTask(self, task):
        self.is_running |= self._tasks[task.value] is self.channels

    def GetReadAttribute(self, task, attribute, place):
        return _give({0x1223: self.waiting, 0x217B: len(self.channels)}[attribute], place)

    def ReadAnalogF64(self, task, count, timeout, fill, array, size, read, reserved):
        count, is_short = self.short_read or count, bool(self.short_read)
        packed = np.add.outer(1000.0 * np.arange(len(self.channels)), self.given + np.arange(count))
        ctypes.memmove(array.ctypes.data, packed.ctypes.data, packed.nbytes)
        read._obj.value, self.short_read = count, None
        self.given, self.waiting = self.given + count, self.waiting - count
        return -200284 if is_short else 0

    def _add(self, task, name, **settings):
        device, _, number = name.partition("/ai")
        if device not in PRODUCTS | OTHER_MODULES or number not in "0123":
            return -200170 if device in PRODUCTS else -200220
        if not (own := self._tasks[task.value]):
            self.channels, self.given = own, 0
        self.channels.append({"name": name, **settings})
        return 0

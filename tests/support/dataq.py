"""A DATAQ at the far end of a pseudo-terminal."""

import threading
import time


class Instrument(threading.Thread):
    """Echoes commands while idle. It sends zeros in its first run, or if it `streams`, in all."""

    def __init__(self, cable, model, *, shares_rate=False, streams=False, firmware="8A"):
        super().__init__(daemon=True)
        self.cable, self.shares_rate, self.streams = cable, shares_rate, streams
        self.answers = {"info 1": f" {model}", "info 9": " 60000000", "info 2": f" {firmware}"}
        self.settings = {"srate": 60_000, "dec": 1, "deca": 3}  # as the maker's examples leave it
        self.heard, self.is_on, self.began, self._is_running, self._sent = [], True, None, False, 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.is_on = False
        self.join()

    @property
    def rate_hz(self):
        return 60e6 / (self.settings["srate"] * self.settings["dec"] * self.settings["deca"])

    def run(self):
        unread = b""
        while self.is_on:
            *commands, unread = (unread + self.cable.received()).split(b"\r")
            for command in map(bytes.decode, commands):
                self._obey(command)
            if self._is_running and (self.streams or self.heard.count("start") == 1):
                inputs = 1 if self.shares_rate else len({x for x in self.heard if "slist" in x})
                due = 2 * inputs * int(self.rate_hz * (time.monotonic() - self.began))
                self.cable.offer(bytes(due - self._sent))
                self._sent = due
            time.sleep(0.002)

    def _obey(self, command):
        self.heard.append(command)
        name, _, value = command.partition(" ")
        if name in self.settings:
            self.settings[name] = int(value)
        self._is_running = command == "start"
        if self._is_running:
            self.began, self._sent = time.monotonic(), 0
        else:
            self.cable.offer(f"{command}{self.answers.get(command, '')}\r".encode())

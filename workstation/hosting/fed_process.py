"""Work on a stream of samples, in a process of its own: it may fail, hang or die, and says so."""

import time
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar, assert_never

from workstation.analysis.measures.given import Given
from workstation.hosting.catalog import LOAD_PATIENCE_S
from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError
from workstation.runtime.worker import Failure, Link, Process, Thread

Piece = tuple[int, int, FloatArray]
"""A channel's index, the index of its first sample, and calibrated values."""

LIVE_PATIENCE_S = 10.0
OFFLINE_PATIENCE_S = 60.0
HUNG = "gave no answer"
"""These words are in the failure of an engine that was stopped for its silence."""

AboutT = TypeVar("AboutT")
ResultT = TypeVar("ResultT", covariant=True)


class ProcessFailure(WorkstationError):
    """An engine failed, hung or died."""


class Engine(Protocol):
    """What runs in the child. A `WorkstationError` from any member ends it."""

    @property
    def about(self) -> Any:
        """Sent once, before any result."""

    def write(self, channel: int, start: int, values: FloatArray) -> None: ...

    def give(self, given: Given) -> None:
        """Take some rows of another output, which it may need."""

    def results(self, *, last: bool) -> Sequence[Any]:
        """What has become final since the last call."""


class Fed(Protocol[ResultT]):
    """The parent's end: `feed` it samples, `collect` results, and `close` it."""

    @property
    def inputs(self) -> Container[int]:
        """The channels that it is sent."""

    @property
    def unanswered(self) -> int: ...

    @property
    def done_until_s(self) -> float: ...

    @property
    def has_finished(self) -> bool: ...

    def feed(self, pieces: list[Piece], until_s: float, *, is_last: bool = False) -> None: ...

    def collect(self, wait_s: float = 0.0) -> Sequence[ResultT]:
        """The results that have come. Once they are all out, any failure is raised."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class _Feed:
    pieces: list[Piece]
    until_s: float
    is_last: bool = False


@dataclass(frozen=True)
class _Anew:
    make: Callable[[], Engine]


@dataclass(frozen=True)
class _Ready:
    about: Any


@dataclass(frozen=True)
class _Answer:
    results: Sequence[Any]
    feed_count: int
    until_s: float
    is_last: bool


_Order = _Feed | _Anew | Given
_Report = _Ready | _Answer | Failure


class FedProcess(Generic[AboutT, ResultT]):
    """Runs the engine that `make` returns. It is a `Fed`."""

    def __init__(
        self,
        make: Callable[[], Engine],
        *,
        title: str,
        inputs: Container[int],
        start_s: float,
        patience_s: float,
        isolated: bool = True,
    ) -> None:
        """`title` begins the message of a failure. Unless `isolated`, it runs in a thread."""
        self.inputs = inputs
        self._title = title
        self._patience_s = patience_s
        self._child: Link[_Order, _Report] = (
            Process(_serve, make, expendable=True) if isolated else Thread(_serve, make)
        )
        self._waiting_since = time.monotonic()
        self._failure = ""
        self.about: AboutT | None = None
        """None until the plugins have loaded."""
        self.unanswered = 0
        self.done_until_s = start_s
        self.has_finished = False

    def begin_anew(self, make: Callable[[], Engine], start_s: float) -> None:
        """Replace the engine once all is answered, which saves starting a process."""
        self._child.send(_Anew(make))
        self.about = None
        self.done_until_s = start_s
        self.has_finished = False
        self._waiting_since = time.monotonic()

    def feed(self, pieces: list[Piece], until_s: float, *, is_last: bool = False) -> None:
        if not self.unanswered and self.about is not None:
            self._waiting_since = time.monotonic()
        self.unanswered += 1
        self._child.send(_Feed([p for p in pieces if p[0] in self.inputs], until_s, is_last))

    def give(self, given: Given) -> None:
        self._child.send(given)

    def collect(self, wait_s: float = 0.0) -> Sequence[ResultT]:
        results: list[ResultT] = []
        for message in self._child.receive(wait_s):
            self._waiting_since = time.monotonic()
            match message:
                case _Ready(about):
                    self.about = about
                case _Answer():
                    self.unanswered -= message.feed_count
                    self.done_until_s = message.until_s
                    self.has_finished = message.is_last
                    results += message.results
                case Failure(text):
                    self._failure = text
                case _:
                    assert_never(message)
        if not results and not self.has_finished:
            self._require_alive()
        return results

    def close(self) -> None:
        if isinstance(self._child, Process):
            self._child.kill()
        else:
            self._child.close()

    def _require_alive(self) -> None:
        if self._failure:
            raise ProcessFailure(self._failure)
        if isinstance(self._child, Process) and self._child.has_ended:
            raise ProcessFailure(f"{self._title} ended its process ({self._child.how_it_ended()}).")
        patience_s = LOAD_PATIENCE_S if self.about is None else self._patience_s
        is_due = self.unanswered or self.about is None
        if is_due and time.monotonic() - self._waiting_since > patience_s:
            raise ProcessFailure(f"{self._title} {HUNG} for {patience_s:g} s, and was stopped.")


def _serve(link: Link[_Report, _Order], make: Callable[[], Engine]) -> None:
    try:
        engine = make()
        link.send(_Ready(engine.about))
        while orders := link.receive(None):
            engine = _obey(link, engine, orders)
    except WorkstationError as error:
        link.send(Failure(str(error)))


def _obey(link: Link[_Report, _Order], engine: Engine, orders: list[_Order]) -> Engine:
    """Carry out some orders, and return the engine that is then in use."""
    feeds: list[_Feed] = []
    for order in orders:
        match order:
            case _Feed():
                # A second of signal at a time, so that catching up is not mistaken for hanging.
                if feeds and int(order.until_s) != int(feeds[-1].until_s):
                    link.send(_answer(engine, feeds))
                    feeds = []
                feeds.append(order)
            case Given():
                engine.give(order)
            case _Anew():
                engine = order.make()
                link.send(_Ready(engine.about))
            case _:
                assert_never(order)
    if feeds:
        link.send(_answer(engine, feeds))
    return engine


def _answer(engine: Engine, feeds: list[_Feed]) -> _Answer:
    for feed in feeds:
        for piece in feed.pieces:
            engine.write(*piece)
    last = feeds[-1]
    return _Answer(engine.results(last=last.is_last), len(feeds), last.until_s, last.is_last)

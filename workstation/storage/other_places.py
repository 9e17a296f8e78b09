"""Remembers each place that a recording went to, so that recovery finds its other journals."""

import json
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import platformdirs

from workstation.storage.journal.names import journal_of, journals_of

_ANSWER_S = 3.0


def _folder() -> Path:
    return platformdirs.user_state_path("aortic-workstation", False) / "places"


def remember_places(identity: str, places: Sequence[Path]) -> None:
    """A failure here must not stop a recording."""
    with suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        paths = [str(place.absolute()) for place in places]
        (_folder() / f"{identity}.json").write_text(json.dumps(paths), "utf-8")


def forget_places(identity: str, places: Sequence[Path]) -> None:
    """Forget a recording's places, once each is known to have no journal left."""
    with suppress(OSError):
        if len(answering(places)) == len(places) and not any(
            journal_of(x).exists() for x in places
        ):
            (_folder() / f"{identity}.json").unlink()


def other_places(session: Path) -> list[Path]:
    """List the other places of the recordings that went to `session`, of those that answer."""
    own = session.resolve()
    found: list[Path] = []
    for places in _remembered():
        named = answering(place for place in places if place.name == own.name)
        if same := [place for place in named if place.resolve() == own]:
            found += [place for place in places if place not in same]
    return answering(dict.fromkeys(found))


def journals_at(places: Iterable[Path]) -> list[Path]:
    return [journal for place in answering(places) for journal in journals_of(place)]


def answering(places: Iterable[Path]) -> list[Path]:
    """Keep the places whose folders are there. A dead share may never say that it is not."""
    return [place for place in places if _is_there(place.parent)]


def _is_there(folder: Path) -> bool:
    answers: list[bool] = []

    def ask() -> None:
        with suppress(OSError):
            answers.append(folder.is_dir())

    thread = threading.Thread(target=ask, daemon=True)
    thread.start()
    thread.join(_ANSWER_S)
    return any(answers)


def _remembered() -> Iterator[list[Path]]:
    for path in _folder().glob("*.json"):
        with suppress(OSError, ValueError, TypeError):
            yield [Path(text) for text in json.loads(path.read_bytes())]

"""The arguments that several commands share, and their meaning."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from workstation.model.errors import WorkstationError

if TYPE_CHECKING:
    from workstation.batch.request import Request
    from workstation.model.recipe import Recipe
    from workstation.model.recording import Event


def _many(flag: str, form: str, text: str) -> object:
    return typer.Option(flag, metavar=form, help=text)


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A session, a table, or another system's file.")
]
SessionFile = Annotated[Path, typer.Argument(metavar="SESSION.h5")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Force = Annotated[
    bool,
    typer.Option(
        "--force", help="Replace the output. One that holds more is kept under a new name."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="For scripts.")]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="For a table with no time column.")]
SheetName = Annotated[str, typer.Option(metavar="NAME", help="Of a workbook, if not its longest.")]
Variable = Annotated[str, typer.Option(metavar="NAME", help="Of a MATLAB file.")]
ForExcel = Annotated[
    bool,
    typer.Option("--for-excel", help="Mark a .csv as UTF-8, so that Excel shows every letter."),
]
Duration = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Finish the file and exit after this long.")
]
Species = Annotated[str, typer.Option(metavar="S", help="swine, rat, ...")]
Weight = Annotated[
    float | None, typer.Option(metavar="KG", help="The animal's, if the file does not say.")
]
PluginName = Annotated[str, typer.Option(metavar="NAME", help="See `plugins`.")]
Live = Annotated[bool, typer.Option("--live", help="What the live window would show.")]
Period = Annotated[float, typer.Option(metavar="SECONDS", help="For periods and doses.")]
DecimalComma = Annotated[bool, typer.Option("--decimal-comma", help="For .csv.")]
Moment = Annotated[float | None, typer.Option(metavar="SECONDS", help="On the file's clock.")]
Sites = Annotated[
    list[str] | None, _many("--site", "CHANNEL=SITE", "Give one for each channel to use.")
]
Settings = Annotated[list[str] | None, _many("--set", "KEY=VALUE", "A plugin's parameter.")]
Distances = Annotated[
    list[str] | None,
    _many("--distance", "CHANNEL=CM", "From the aortic valve, for pulse wave velocity."),
]
Recipes = Annotated[
    list[str] | None,
    _many(
        "--calculate",
        "NAME=KIND:CHANNEL[:MORE]",
        "Add a channel: NAME=notch:ecg:50, low-pass:lv:100, derivative:lv or difference:lv:aortic.",
    ),
]
Outputs = Annotated[
    list[str] | None,
    _many("--cardiac-output", "SECONDS=L/MIN", "A measured output, to give stroke volume in mL."),
]


def request(
    species: str,
    sites: Sites,
    rate_hz: float | None,
    *,
    estimator: str = "auto",
    stroke_volume: str = "auto",
    settings: Settings = None,
    distances: Distances = None,
    live: bool = False,
    weight_kg: float | None = None,
    part: str = "",
) -> "Request":
    from workstation.batch.request import Request
    from workstation.model.results.analysis import Method

    chosen = _pairs(settings, "--set", "KEY=VALUE")
    return Request(
        species=species,
        weight_kg=weight_kg,
        sites=_pairs(sites, "--site", "CHANNEL=SITE"),
        distances_cm={
            name: _number(text, "--distance")
            for name, text in _pairs(distances, "--distance", "CHANNEL=CM").items()
        },
        method=Method(estimator=estimator, stroke_volume=stroke_volume, settings=chosen),
        live=live,
        rate_hz=rate_hz,
        part=part,
    )


def recipes(items: Recipes) -> list["Recipe"]:
    from workstation.model.recipe import DERIVATIVE, DIFFERENCE, Recipe

    found = []
    for name, text in _pairs(items, "--calculate", "NAME=KIND:SOURCE").items():
        kind, _, source = text.partition(":")
        recipe = Recipe(name=name, kind=kind, source=source)
        source, colon, last = source.rpartition(":")
        if kind == DIFFERENCE and colon:
            recipe = replace(recipe, source=source, minus=last)
        elif colon and (kind != DERIVATIVE or last.replace(".", "").isdecimal()):
            recipe = replace(recipe, source=source, hz=_number(last, "--calculate"))
        found.append(recipe)
    return found


def output_events(outputs: Outputs) -> list["Event"]:
    from workstation.model.recording import Event
    from workstation.model.results.volume import OUTPUT_EVENT, output_text, parse_output

    return [
        Event(
            time_s=_number(time, "--cardiac-output"),
            kind=OUTPUT_EVENT,
            text=output_text(parse_output(text)),
        )
        for time, text in _pairs(outputs, "--cardiac-output", "SECONDS=L/MIN").items()
    ]


def span_s(start: float | None, stop: float | None) -> tuple[float, float]:
    return -math.inf if start is None else start, math.inf if stop is None else stop


def _number(text: str, flag: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise WorkstationError(f"{flag} needs a number, not '{text}'.")


def _pairs(items: list[str] | None, flag: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or []:
        # A channel's name may hold "=", and so may a setting's value.
        key, sign, value = item.rpartition("=") if "CHANNEL" in form else item.partition("=")
        if not sign or not key.strip():
            raise WorkstationError(f"{flag} takes {form}, not '{item}'.")
        if pairs.setdefault(key.strip(), value.strip()) != value.strip():
            raise WorkstationError(f"{flag} gives '{key}' two different values.")
    return pairs

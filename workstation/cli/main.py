"""The `workstation` command. Each one imports what it needs, so that --help is quick."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from workstation import __version__
from workstation.model.errors import WorkstationError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

File = Annotated[Path, typer.Argument(metavar="FILE", help="A session or a table.")]
SessionFile = Annotated[Path, typer.Argument(metavar="SESSION.h5")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Rate = Annotated[float | None, typer.Option(metavar="HZ", help="For a table with no time column.")]
Duration = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Finish the file and exit after this long.")
]


@app.callback(invoke_without_command=True)
def window(
    context: typer.Context,
    rig: Annotated[Path | None, typer.Option(help="Preview this rig in the window.")] = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Records arterial pressure, and estimates aortic pressure and stroke volume from it.

    With no command, opens the window. For research only: not for patients.
    """
    if version:
        print(f"Aortic Workstation {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from workstation.cli import live

        live.window(rig)


@app.command()
def demo(
    species: Annotated[str, typer.Option(metavar="S", help="Which animal to simulate.")] = "swine",
    duration: Duration = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Record to this.")] = None,
) -> None:
    """Show a simulated animal. With no display, record it and print the results."""
    from workstation.cli import live

    live.demo(species, duration, output)


@app.command()
def record(
    rig: Annotated[Path, typer.Option(metavar="RIG.toml", help="The device and its channels.")],
    output: Output,
    duration: Duration = None,
) -> None:
    """Record with no window. Ctrl-C finishes the file."""
    from workstation.cli import live

    live.record(rig, output, duration)


@app.command()
def recover(session: SessionFile) -> None:
    """Make a whole session from the journal that a crash left."""
    from workstation.cli import printing
    from workstation.workflows.recover import recover

    printing.finished(recover(session))


@app.command("import")
def import_(file: File, output: Output, rate: Rate = None, force: Force = False) -> None:
    """Turn a file into a session, with its values and units unchanged."""
    from workstation.cli import printing
    from workstation.workflows.importing import import_file

    with printing.progress("Importing") as progress:
        warnings = import_file(file, output, rate_hz=rate, force=force, progress=progress)
    printing.written(output, warnings)


@app.command()
def analyze(
    file: File,
    output: Output,
    species: Annotated[str, typer.Option(metavar="S", help="swine, rat, ...")] = "",
    site: Annotated[
        list[str] | None,
        typer.Option(metavar="CHANNEL=SITE", help="Give one for each channel to use."),
    ] = None,
    estimator: Annotated[str, typer.Option(metavar="NAME", help="See `plugins`.")] = "auto",
    stroke_volume: Annotated[str, typer.Option(metavar="NAME", help="See `plugins`.")] = "auto",
    setting: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A plugin's parameter.")
    ] = None,
    live: Annotated[bool, typer.Option("--live", help="What the live window would show.")] = False,
    rate: Rate = None,
    force: Force = False,
) -> None:
    """Estimate aortic pressure and measure every beat, into a new session."""
    from workstation.cli import printing
    from workstation.model.results import Method
    from workstation.workflows.analyze import Request, analyze

    settings = _pairs(setting, "--set", "KEY=VALUE")
    request = Request(
        species=species,
        sites=_pairs(site, "--site", "CHANNEL=SITE"),
        method=Method(estimator=estimator, stroke_volume=stroke_volume, settings=settings),
        live=live,
        rate_hz=rate,
    )
    with printing.progress("Analysing") as progress:
        warnings = analyze(file, output, request, force=force, progress=progress)
    printing.results(output)
    printing.written(output, warnings)


@app.command()
def export(session: SessionFile, output: Output, force: Force = False) -> None:
    """Write a session's beats as .csv, or all of it as .h5."""
    from workstation.cli import printing
    from workstation.workflows.export import export

    export(session, output, force=force)
    printing.written(output)


@app.command()
def info(
    file: File,
    as_json: Annotated[bool, typer.Option("--json", help="For scripts.")] = False,
    rate: Rate = None,
) -> None:
    """Show what a file holds, and check a session's samples against their checksums."""
    from workstation.cli import printing
    from workstation.workflows.info import describe

    about = describe(file, rate)
    printing.info(about, as_json=as_json)
    if altered := about.get("altered"):
        raise WorkstationError(f"These samples do not match their checksums: {', '.join(altered)}.")


@app.command()
def plugins() -> None:
    """List the estimators and their parameters."""
    from workstation.cli import printing
    from workstation.workflows.catalog import read_catalog

    printing.catalog(read_catalog())


@app.command()
def devices() -> None:
    """List what can be recorded from."""
    from workstation.cli import printing
    from workstation.workflows.sources import available_devices

    printing.devices(available_devices())


def _pairs(items: list[str] | None, flag: str, form: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or []:
        # A channel's name may hold "=", and so may a setting's value.
        key, sign, value = item.rpartition("=") if flag == "--site" else item.partition("=")
        if not sign or not key.strip():
            raise WorkstationError(f"{flag} takes {form}, not '{item}'.")
        if pairs.setdefault(key.strip(), value.strip()) != value.strip():
            raise WorkstationError(f"{flag} gives '{key}' two different values.")
    return pairs


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only slow such small matrices
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # a Windows pipe cannot carry every name
    try:
        app(prog_name="workstation")
    except WorkstationError as error:
        sys.exit(f"Error: {error}")

"""The `workstation` command. Each one imports what it needs, so that --help is quick."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from workstation import __version__
from workstation.cli import options
from workstation.cli.options import Duration, File, Force, Json, Output, Rate, SessionFile
from workstation.model.errors import WorkstationError, unknown
from workstation.storage.held import waits_told

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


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
        from workstation.gui.display import why_no_display

        with ThreadPoolExecutor(1) as pool:  # the answer takes as long as the import does
            reason = pool.submit(why_no_display)
            from workstation.cli import live
        live.window(rig, reason.result())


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
    copy_to: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="A second folder, written at the same time."),
    ] = None,
) -> None:
    """Record with no window. Ctrl-C finishes the file."""
    from workstation.cli import live

    live.record(rig, output, duration, copy_to)


@app.command()
def recover(
    session: SessionFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Elsewhere, if its own disk is full.")
    ] = None,
    also: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Its second copy, if that was moved or made elsewhere."),
    ] = None,
) -> None:
    """Make a whole session from the journal that a crash left."""
    from workstation.cli import printing
    from workstation.sessions.recover import recover

    printing.finished(recover(session, to=output, also=also or ()))


@app.command("import")
def import_(
    file: File,
    output: Output,
    rate: Rate = None,
    force: Force = False,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Turn a file into a session, with its values and units unchanged."""
    from workstation.batch.importing import import_file
    from workstation.cli import printing

    with printing.progress("Importing") as progress:
        warnings = import_file(
            file, output, rate_hz=rate, force=force, progress=progress, part=sheet or variable
        )
    printing.written(output, warnings)


@app.command()
def analyze(
    file: File,
    output: Output,
    species: options.Species = "",
    weight: options.Weight = None,
    site: options.Sites = None,
    estimator: options.PluginName = "auto",
    stroke_volume: options.PluginName = "auto",
    setting: options.Settings = None,
    distance: options.Distances = None,
    calculate: options.Recipes = None,
    cardiac_output: options.Outputs = None,
    calibrate_to_flow: Annotated[
        bool, typer.Option("--calibrate-to-flow", help="Give mL from the flow channel.")
    ] = False,
    start: options.Moment = None,
    stop: options.Moment = None,
    live: options.Live = False,
    rate: Rate = None,
    force: Force = False,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Measure every channel and estimate aortic pressure, into a new session."""
    from workstation.batch.analyze import analyze
    from workstation.cli import printing

    request = options.request(
        species,
        site,
        rate,
        estimator=estimator,
        stroke_volume=stroke_volume,
        settings=setting,
        distances=distance,
        live=live,
        weight_kg=weight,
        part=sheet or variable,
    )
    with printing.progress("Analysing") as progress:
        warnings = analyze(
            file,
            output,
            replace(
                request,
                span_s=options.span_s(start, stop),
                calibrate_to_flow=calibrate_to_flow,
                recipes=options.recipes(calculate),
            ),
            force=force,
            progress=progress,
            outputs=options.output_events(cardiac_output),
        )
    printing.results(output)
    printing.written(output, warnings)


@app.command()
def validate(
    file: File,
    species: options.Species = "",
    weight: options.Weight = None,
    site: options.Sites = None,
    estimator: options.PluginName = "auto",
    stroke_volume: options.PluginName = "auto",
    setting: options.Settings = None,
    live: options.Live = False,
    rate: Rate = None,
    as_json: Json = False,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Score an estimator against an aortic or flow channel, beside the raw lines."""
    from workstation.batch.request import opened
    from workstation.batch.validate import validate
    from workstation.cli import printing, scoring

    request = options.request(
        species,
        site,
        rate,
        estimator=estimator,
        stroke_volume=stroke_volume,
        settings=setting,
        weight_kg=weight,
        part=sheet or variable,
    )
    with printing.progress("Validating") as progress, opened(file, request) as found:
        scores = validate(*found, request.method, live=live, progress=progress)
    (printing.as_json if as_json else scoring.agreements)(scores)


@app.command()
def train(
    file: File,
    output: Output,
    species: options.Species = "",
    site: options.Sites = None,
    start: options.Moment = None,
    stop: options.Moment = None,
    rate: Rate = None,
    force: Force = False,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Learn a filter for the `trained` estimator from a file that has an aortic line."""
    from workstation.batch.learn import train
    from workstation.cli import printing, scoring

    request = options.request(species, site, rate, part=sheet or variable)
    trained, warnings = train(file, output, request, options.span_s(start, stop), force=force)
    scoring.training(trained)
    printing.written(output, warnings)


@app.command()
def fit(
    file: File,
    species: options.Species = "",
    site: options.Sites = None,
    start: options.Moment = None,
    stop: options.Moment = None,
    rate: Rate = None,
    as_json: Json = False,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Fit one and two tubes from an aortic line to each other line."""
    from workstation.batch.learn import fit_paths
    from workstation.batch.request import opened
    from workstation.cli import printing, scoring

    with opened(file, options.request(species, site, rate, part=sheet or variable)) as found:
        fits = fit_paths(*found, options.span_s(start, stop))
    (printing.as_json if as_json else scoring.paths)(fits)


@app.command()
def export(
    session: SessionFile,
    output: Output,
    table: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="beats, measured, periods, intervals, doses, long, events or waveforms.",
        ),
    ] = "beats",
    channel: Annotated[str, typer.Option(metavar="NAME", help="For the table `measured`.")] = "",
    period: options.Period = 60,
    analysis: Annotated[
        str, typer.Option(metavar="KEY", help="If not the one in use; see `info`.")
    ] = "",
    start: options.Moment = None,
    stop: options.Moment = None,
    decimal_comma: options.DecimalComma = False,
    force: Force = False,
    for_excel: options.ForExcel = False,
) -> None:
    """Write a session, with its edits, as .h5, .csv, .xlsx, .mat, .edf, .pdf, .png or .svg."""
    from workstation.cli import printing
    from workstation.sessions.export import DRAWN_SUFFIXES, Choice, export
    from workstation.sessions.review import Review

    span_s = options.span_s(start, stop)
    table = "measured" if channel and table == "beats" else table
    choice = Choice(
        table=table,
        span_s=span_s,
        period_s=period,
        decimal_comma=decimal_comma,
        for_excel=for_excel,
        channel=channel,
    )
    with Review(session) as review, printing.progress("Exporting") as progress:
        if analysis and analysis not in review.session.analyses:
            raise unknown("analysis", analysis, review.session.analyses)
        review.show(analysis or review.current)
        if output.suffix.lower() in DRAWN_SUFFIXES:
            from workstation.gui.paper.saving import save_without_window

            warnings = save_without_window(review, output, choice, force=force)
        else:
            warnings = export(review, output, choice, force=force, progress=progress)
    printing.written(output, warnings)


@app.command()
def study(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Files, or folders of sessions.")
    ],
    output: Output,
    table: Annotated[
        str, typer.Option(metavar="NAME", help="whole, periods, intervals, doses or long.")
    ] = "whole",
    period: options.Period = 60,
    species: options.Species = "",
    weight: options.Weight = None,
    site: options.Sites = None,
    estimator: options.PluginName = "auto",
    stroke_volume: options.PluginName = "auto",
    setting: options.Settings = None,
    rate: Rate = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Files at once; one a core if not given.")
    ] = None,
    cluster: Annotated[str, typer.Option(metavar="ADDRESS", help="Of a Dask scheduler.")] = "",
    decimal_comma: options.DecimalComma = False,
    force: Force = False,
    for_excel: options.ForExcel = False,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Make one .csv or .xlsx table from many files. A rerun skips those that are done."""
    from workstation.batch.study.tabulating import Study, tabulate
    from workstation.cli import printing

    request = options.request(
        species,
        site,
        rate,
        estimator=estimator,
        stroke_volume=stroke_volume,
        settings=setting,
        weight_kg=weight,
        part=sheet or variable,
    )
    asked = Study(
        request=request,
        table=table,
        period_s=period,
        decimal_comma=decimal_comma,
        for_excel=for_excel,
        jobs=jobs,
        cluster=cluster,
    )
    failed, warnings = tabulate(files, output, asked, force=force, tell=printing.step)
    printing.written(output, warnings)
    if failed:
        raise WorkstationError(f"These have no numbers in it: {', '.join(map(str, failed))}.")


@app.command("open")
def open_(
    file: File,
    rate: Rate = None,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Review a session in the window. Any other file is offered for import."""
    from workstation.cli import live

    live.review(file, rate, sheet or variable)


@app.command()
def info(
    file: File,
    as_json: Json = False,
    rate: Rate = None,
    sheet: options.SheetName = "",
    variable: options.Variable = "",
) -> None:
    """Show what a file holds, and check a session's samples against their checksums."""
    from workstation.cli import printing
    from workstation.sessions.info import describe

    about = describe(file, rate, sheet or variable)
    (printing.as_json if as_json else printing.info)(about)
    if altered := about.get("altered"):
        raise WorkstationError(f"These samples do not match their checksums: {', '.join(altered)}.")


@app.command()
def plugins() -> None:
    """List the estimators with their parameters, and the measures."""
    from workstation.cli import printing
    from workstation.hosting.catalog import read_catalog

    printing.catalog(read_catalog())


@app.command()
def devices() -> None:
    """List what can be recorded from."""
    from workstation.cli import printing
    from workstation.devices.discovery import available_devices

    printing.devices(available_devices())


@app.command()
def doctor() -> None:
    """Check this computer: versions, Qt, drivers, ports and plugins. A fault is marked with !"""
    from workstation.batch.doctor import as_text, examine
    from workstation.gui.display import why_no_display
    from workstation.gui.preferences import Preferences

    print(as_text(examine(why_no_display(), Preferences.load().folder)))


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads only slow such small matrices
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # a Windows pipe cannot carry every name
    try:
        with waits_told(lambda text: print(text, file=sys.stderr, flush=True)):
            app(prog_name="workstation")
    except WorkstationError as error:
        sys.exit(f"Error: {error}")
    except Exception as error:
        from workstation.runtime.log import logged

        sys.exit(f"Error: {logged(error) or error}")

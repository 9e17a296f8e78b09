"""Results as text. Users' words are never taken as markup."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from textwrap import fill
from typing import Any

from workstation.devices.discovery import Found
from workstation.hosting.catalog import Catalog
from workstation.model.clock import clock_text
from workstation.model.recording import fact_text
from workstation.model.results.volume import output_text
from workstation.model.sheet import glance_text
from workstation.runtime.folders import plugin_folder
from workstation.sessions.info import current_summary
from workstation.sessions.tables.values import LEAST_COVERED
from workstation.storage.finishing import Finished

_EVENTS_SHOWN = 20


def warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr, flush=True)


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console  # slow to load, and the window does without
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)


def step(path: Path, outcome: str, share: float) -> None:
    print(f"{share:4.0%} {path}: {outcome}", flush=True)


def written(path: Path, warnings: Sequence[str] = ()) -> None:
    for text in warnings:
        warn(text)
    print(f"Saved {path.resolve()}")


def finished(outcome: Finished) -> None:
    for remark in outcome.remarks:
        print(remark)
    gaps = f"gaps: {outcome.gap_count}" if outcome.gap_count else "no gaps"
    print(f"{outcome.duration_s:.1f} s of signal, {gaps}.")
    written(outcome.path)


def results(path: Path) -> None:
    if summary := current_summary(path):
        _analysis(summary)


def _analysis(summary: Mapping[str, Any]) -> None:
    use = "" if summary["is_in_use"] else " (not in use)"
    if lines := ", ".join(summary["lines"]):
        print(f"Analysis '{summary['key']}': {summary['estimator']}, from {lines}{use}")
        _estimates(summary)
    else:
        print(f"Analysis '{summary['key']}': no aortic estimate{use}")
    for name, own in summary["measured"].items():
        known = [x for x in own["results"].values() if math.isfinite(x["value"])]
        text = ", ".join(
            f"{x['title']} {glance_text(x['value'])} {x['unit']}".strip() for x in known
        )
        text = text or next(iter(own["reasons"]), "")
        share = f", in {own['covered']:.0%} of the time" if own["covered"] < LEAST_COVERED else ""
        line = f"{name}, {own['valid_rows']} of {own['rows']} valid{share}: {text}"
        print(fill(line, 100, initial_indent="  measured ", subsequent_indent=" " * 11))


def _estimates(summary: Mapping[str, Any]) -> None:
    if summary["stale"]:
        print("  out of date: analyse again")
        return
    print(f"  aortic trace     {summary['coverage']:.1%} of the time")
    print(f"  valid beats      {summary['valid_beats']} of {summary['beats']}")
    if (more := summary["pressure_valid_beats"] - summary["valid_beats"]) > 0:
        print(f"  pressures only   {more} more")
    for reason, count in list(summary["reasons"].items())[:3]:
        if count > max(0.05 * summary["beats"], 2):
            print(f"  not valid        {count}: {reason}")
    medians = summary["medians"]
    if "rate_bpm" in medians:
        pressure = "{systolic_mmhg:.0f}/{diastolic_mmhg:.0f} ({mean_mmhg:.0f})".format(**medians)
        print(f"  aortic pressure  {pressure} mmHg (medians)")
        print(f"  heart rate       {summary['mean_rate_bpm']:.0f} a minute")
    if "ejection_s" in medians:
        print(f"  ejection         {1000 * medians['ejection_s']:.0f} ms")
    if "systolic_error_mmhg" in medians and "ejection_error_s" in medians:
        bars = medians["systolic_error_mmhg"], 1000 * medians["ejection_error_s"]
        print("  90% error bars   systolic {:.1f} mmHg, ejection {:.0f} ms".format(*bars))
    if "stroke_volume" in medians:
        method = summary["stroke_volume_estimator"]
        print(
            f"  stroke volume    {medians['stroke_volume']:.3g} {summary['volume_unit']} ({method})"
        )
    _typed_outputs(summary["cardiac_outputs"])


def _typed_outputs(outputs: Sequence[Mapping[str, Any]]) -> None:
    for output in outputs:
        text = f"{output_text(output['typed_ml_min'])} typed at {clock_text(output['time_s'])}"
        if math.isfinite(output["calibrated_ml_min"]):
            text += f", where the calibration gives {output_text(output['calibrated_ml_min'], 3)}"
        print(f"  cardiac output   {text}")


def as_json(content: Mapping[str, Any]) -> None:
    """Print JSON, with null for NaN, which JSON lacks."""
    plain = json.loads(json.dumps(content, default=asdict), parse_constant=lambda _: None)
    print(json.dumps(plain, indent=2))


def info(about: Mapping[str, Any]) -> None:
    print(f"{about['path']}: {about['format']}, {about['duration_s']:.3f} s")
    facts = {"started": about["started"], **about["subject"]}
    for key in facts:
        if text := fact_text(facts, key):
            print(f"  {key}: {text}")
    table(
        ("Channel", "Unit", "Site", "Rate (Hz)", "Samples", "Missing"),
        [
            (
                c.get("unique_name", c["name"]),
                c["unit"],
                c["site"],
                f"{c['rate_hz']:g}",
                c["samples"],
                c["missing"],
            )
            for c in about["channels"]
        ],
    )
    for name, recipe in about.get("calculated", {}).items():
        print(f"{name} is calculated: {recipe}")
    if events := about["events"]:
        rows = [(clock_text(e["time_s"], 1), e["kind"], e["channel"], e["text"]) for e in events]
        table(("Time", "Event", "Channel", "Text"), rows[:_EVENTS_SHOWN])
        if len(rows) > _EVENTS_SHOWN:
            print(f"and {len(rows) - _EVENTS_SHOWN} more; --json lists them all")
    for summary in about["analyses"]:
        print()
        _analysis(summary)
    for text in dict.fromkeys([*about["warnings"], *about.get("doubts", ())]):
        warn(text)
    if about.get("is_saved") is False:
        print("\nThis includes edits that are not yet saved in the file itself.")
    if about.get("altered") == []:
        print("\nThe samples match their checksums.")


def catalog(found: Catalog) -> None:
    for title, plugins in (
        ("Estimators (--estimator)", found.of_kind("estimator")),
        ("Stroke volume (--stroke-volume)", found.of_kind("stroke-volume estimator")),
    ):
        print(title)
        for plugin in plugins.values():
            print(f"  {plugin.name} {plugin.version}: {plugin.description}")
            for key, field in plugin.schema.get("properties", {}).items():
                default = json.dumps(plugin.defaults[key]).strip('"')
                print(f"      --set {key}={default}  {field.get('description', '')}".rstrip())
        print()
    print("Measures")
    for plugin in found.of_kind("measure").values():
        print(f"  {plugin.name} {plugin.version}: {plugin.description}")
        print(f"      at {', '.join(site or 'no site' for site in plugin.sites)}")
        print(f"      {', '.join(column.name for column in plugin.columns)}")
    print(f"\nYour own plugins go in {plugin_folder()}")
    for failure in found.failures:
        warn(failure)


def devices(found: Sequence[Found]) -> None:
    table(("Kind", "Where", "What"), [(x.kind, x.where, x.what) for x in found])


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    texts = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    print()
    for row in texts:
        print("  ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip())

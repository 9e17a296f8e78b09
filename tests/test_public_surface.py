"""What users rely on may gain names, and may lose or reorder none.

`python -m tests.test_public_surface` adds what is new to the list. Review that as a promise.
"""

import dataclasses
import inspect
import tempfile
from pathlib import Path

from typer.main import get_command

from tests.support.reviewing import session_in
from workstation import api, plugin_api
from workstation.cli.main import app
from workstation.devices.kinds import device_type, kind_names
from workstation.devices.rig import Rig
from workstation.plugin_api import cuffs, devices, numerics
from workstation.sessions import export
from workstation.sessions.review import Review
from workstation.sessions.tables import wide

PROMISED = Path(__file__).parent / "fixtures" / "public-surface.txt"


def arguments_of(name, function):
    """With its place, for one that can be given by place."""
    for place, (key, found) in enumerate(inspect.signature(function).parameters.items()):
        yield f"{name}({key})" if found.kind is found.KEYWORD_ONLY else f"{name}({place}: {key})"


def names_in(module):
    for key in module.__all__:
        yield (name := f"{module.__name__}.{key}")
        if inspect.isfunction(found := getattr(module, key)):
            yield from arguments_of(name, found)
        elif inspect.isclass(found) and found.__module__.startswith("workstation"):
            own = [x for x in found.__mro__ if x.__module__.startswith("workstation")]
            members = {k: v for x in own for k, v in vars(x).items() if not k.startswith("_")}
            fields = dataclasses.fields(found) if dataclasses.is_dataclass(found) else ()
            yield from (f"{name}.{x}" for x in {*members, *(field.name for field in fields)})
            for member, value in members.items():
                if inspect.isfunction(value):
                    yield from arguments_of(f"{name}.{member}", value)


def flags():
    root = get_command(app)
    for name, command in {"workstation": root, **root.commands}.items():
        yield f"command {name}"
        for parameter in command.params:
            yield from (f"command {name} {x}" for x in parameter.opts if x.startswith("-"))


def rig_keys():
    schema = Rig.model_json_schema()
    tables = {
        part["title"]: part.get("properties", {}) for part in (schema, *schema["$defs"].values())
    }
    tables |= {kind: device_type(kind).Settings.model_fields for kind in kind_names()}
    yield from (f"rig {table} {key}" for table, keys in tables.items() for key in keys)


def csv_columns(folder):
    with Review(session_in(folder)) as review:
        sheets = {
            x: export.sheet(review, export.Choice(table=x, channel="radial"), float)
            for x in export.TABLES
        }
        for name, sheet in (sheets | {"whole": wide.whole_sheet(review.timeline)}).items():
            yield from (f"csv {name} {place:02} {x}" for place, x in enumerate(sheet.header))


def surface(folder):
    modules = (api, plugin_api, numerics, devices, cuffs)
    names = (name for module in modules for name in names_in(module))
    return {*names, *flags(), *rig_keys(), *csv_columns(folder)}


def test_the_public_surface_is_what_has_been_promised(tmp_path):
    promised, found = set(PROMISED.read_text("utf-8").splitlines()), surface(tmp_path)
    assert promised - found == set(), "this breaks users' programs"
    assert found - promised == set(), "this is new: see this file's docstring"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        lines = surface(Path(name)) | set(PROMISED.read_text("utf-8").splitlines())
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")

"""A rig's TOML as people type it, or paste it from a document."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path

from workstation.model.errors import WorkstationError, file_error
from workstation.model.text import decoded

_PLAIN = str.maketrans(
    {
        **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u200b\u200e\u200f\ufeff\u00ad\x1a\0", ""),
        **dict.fromkeys("\u201c\u201d\u201e\u00ab\u00bb", '"'),
        **dict.fromkeys("\u2018\u2019", "'"),
        **dict.fromkeys("\u2212\u2013", "-"),
        "\uff1d": "=",
        "\r": "\n",
    }
)
_WINDOWS_PATH = re.compile(
    r'(?m)^([ \t]*(?:file|port) *= *)"((?:[^"\x27\\\n]*\\(?!\\|u[0-9a-f]{4}))+[^"\x27\\\n]*)"'
)
_WINDOWS_DEVICE = re.compile(r'(?m)^([ \t]*port *= *)"( *\\\\[.?]\\\w[^"\x27\\\n]*)"')
_MISTAKES = {
    r"=\s*[-+]?\d+,\d": "Write a decimal point, not a comma",
    r'=\s*"[^"]*\\': "In double quotes, write each \\ twice",
    r"=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in small letters",
    r"=\s*[-+]?(\.\d|\d+\.(?!\d))": "Write a digit on each side of the point",
    r"=\s*[-+]?[\d.]+ *[^\W\d]": "Write the number alone, with no unit; or put text in quotes",
    r"""=\s*[^\s"'\[{#]""": "Put text in quotes",
    r"=\s*(#.*)?$": "Give a value, or delete the line",
    r"^\s*\[channels\]": "Each channel begins with [[channels]], in two brackets",
    r"^\s*(;|//)": "A comment begins with #",
    r"^[^=\[]*$": "Write it as key = value",
}


def rig_text(path: Path) -> str:
    """Read a rig's file as valid TOML, with a word processor's spaces and quotes made plain."""
    try:
        typed = decoded(path.read_bytes()).replace("\r\n", "\n")
    except OSError as error:
        raise file_error("read", path, error) from error
    typed = _WINDOWS_PATH.sub(r"\1'\2'", typed)  # or C:\temp would hold a tab
    typed = _WINDOWS_DEVICE.sub(r"\1'\2'", typed)
    with suppress(tomllib.TOMLDecodeError):
        tomllib.loads(typed)
        return typed
    try:
        tomllib.loads(text := typed.translate(_PLAIN))
    except tomllib.TOMLDecodeError as error:
        raise WorkstationError(
            f"{path} is not a valid rig file: {_explained(error, text)}."
        ) from None
    return text


def _explained(error: Exception, text: str) -> str:
    if not (place := re.search(r"at line (\d+)", str(error))):
        return str(error)
    line = text.split("\n")[int(place[1]) - 1].strip()
    advice = next((f". {x}" for mistake, x in _MISTAKES.items() if re.search(mistake, line)), "")
    if "overwrite" in str(error) and "=" in line:
        advice = ". That key is given twice"
    return f"{error}, which is: {line[:80]}{advice}"

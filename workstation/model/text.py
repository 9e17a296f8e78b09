"""Text as editors, spreadsheets and Windows save it, and as a session can hold it."""

import codecs
import locale
import re
import sys

LENIENT = "workstation-code-page"
"""The name of an error handler that reads stray bytes in UTF-8 as Western letters."""

_WESTERN = "cp1252"
_LOCAL = locale.getencoding() if sys.platform == "win32" else _WESTERN
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORDS = re.compile(rb"[A-Za-z]{0,12}[\x80-\xff][@-\xff]*")
_NOT_WESTERN = re.compile(
    r"[\xc0-\xff]{3}|[^\0-\x7f]{4}|[A-Za-z][\xa1-\xb3\xb6\xb8-\xbf\x9a\x9e\x8a\x8e][a-z]|œ[^uid]"
    r"|[\xc0-\xff][\xa1-\xad\xaf-\xb1\xb6-\xb9\xbb-\xbf]|[\xd0\xde\xf0\xfe\xfd\ufffdŒŽŠ\u02c6\u02dcƒ†‡]"
    r"|[a-z][žš]|(?<![A-Za-z])[\xc0-\xdf]{2}(?![A-Za-z])"
)
# A few words read cleanly in many code pages, so the detector ties. Everyday letters break the tie.
_EVERYDAY = {
    "cp1251": rb"[\xc0-\xdf]+|[\xc0-\xdf]?[\xe0-\xff\xb8\xb3\xbf\xba]+",
    "cp932": rb"([\x81-\x83\x88-\x98][@-\xfc]|[A-Za-z])+",
    "cp949": rb"([\xb0-\xc8][\xa1-\xfe]|[A-Za-z])+",
    "gb18030": rb"([\xa1\xa3\xb0-\xd7][\xa1-\xfe]|[A-Za-z])+",
    "cp950": rb"([\xa1\xa4-\xc6][@-\xfe]|[A-Za-z])+",
}
_PAGES = (*_EVERYDAY, "cp1250", "cp1254", "cp1253", _WESTERN, "mac_roman", "cp850")


def storable(text: str) -> str:
    """Replace what HDF5 strings cannot hold: NUL, and half of a surrogate pair."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", text)


def _decode_fallback(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)  # it is only used to read
    stray = error.object[error.start : error.end]
    return stray.decode(_WESTERN, "replace") if error.encoding == "utf-8" else "\ufffd", error.end


codecs.register_error(LENIENT, _decode_fallback)


def encoding_of(head: bytes) -> str:
    """Guess an encoding from a file's first bytes: Unicode, or else a code page."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.4 * len(head) > 0 and head.count(0) < zeros.count(0) + 0.05 * len(
            head
        ):
            return encoding
    text = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(head)
    if 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore")) - 1:
        return "utf-8"
    return "utf-8" if text.isascii() else _code_page(head)


def decoded(content: bytes) -> str:
    return content.decode(encoding_of(content), errors=LENIENT)


def _code_page(head: bytes) -> str:
    words = list(dict.fromkeys(_WORDS.findall(head)))[:200]
    sample = b" ".join(words)
    if b"\0" in head or not _NOT_WESTERN.search(sample.decode(_WESTERN, "replace") + " "):
        return _LOCAL
    from charset_normalizer import from_bytes

    def merit(page: str) -> tuple[bool, bool, bool, float, float]:
        pattern = _EVERYDAY.get(page, b"")
        is_everyday = sum(bool(re.fullmatch(pattern, x)) for x in words) > 0.7 * len(words)
        found = from_bytes(sample, cp_isolation=[page], threshold=1, enable_fallback=False).best()
        if not found:
            return False, False, False, 0, 0
        return (
            True,
            page == _LOCAL != _WESTERN,
            is_everyday,
            -round(found.chaos, 1),
            page != _WESTERN,
        )

    return max((*_PAGES, _LOCAL), key=merit)

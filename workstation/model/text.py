"""Text files as editors, spreadsheets and Windows save them."""

import codecs
import locale
import sys

_CODE_PAGE = locale.getencoding() if sys.platform == "win32" else "cp1252"
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(head: bytes) -> str:
    """Guess an encoding from a file's first bytes: Unicode, or else Windows' code page."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.45 * len(head) > 0 and head.count(0) < 0.55 * len(head):
            return encoding
    text = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(head)
    if 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", errors="ignore")) - 1:
        return "utf-8"
    return "utf-8" if text.isascii() else _CODE_PAGE


def decoded(content: bytes) -> str:
    return content.decode(encoding_of(content), errors="replace")

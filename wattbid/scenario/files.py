"""From a user's file to text, whichever program saved it."""

import codecs
import warnings
from pathlib import Path
from unicodedata import normalize

from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError, InputWarning

_NOT_TEXT = "is not a text file. Save tables as CSV or xlsx."
_MAX_BYTES = 500_000_000
# UTF-32 comes first, because its mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > _MAX_BYTES
            content = b"" if too_large else file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.") from None
    if too_large or len(content) > _MAX_BYTES:
        raise InputError(f"is larger than the limit of {_MAX_BYTES // 10**6} MB. Split it.")
    return content


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain line ends, and without byte-order or end-of-file marks."""
    known = encoding or _marked_encoding(content)
    try:
        text = content.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if known:
            raise InputError(f"is not valid {known}. Save it again as UTF-8.") from None
        if 0 in content.rstrip(b"\x00"):
            raise InputError(_NOT_TEXT) from None
        text = content.decode("cp1252", errors="backslashreplace")
        warnings.warn(
            f"{path}: not UTF-8, so it was read as Windows-1252. If names look wrong, "
            "save it as UTF-8, or pass --encoding for a table or book.",
            InputWarning,
            stacklevel=2,
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(_NOT_TEXT)
    # macOS may store ü as two characters; it must still be the same id.
    return normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if 0 in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return None


def check_format_version(version: object) -> None:
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"this Wattbid reads version {FORMAT_VERSION}, not {version!r}. "
            "If a newer one wrote the file, upgrade.",
            "format_version",
        )

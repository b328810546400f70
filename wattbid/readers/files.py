"""From a user's file to text, whichever program saved it."""

import codecs
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from io import IncrementalNewlineDecoder
from pathlib import Path
from typing import BinaryIO
from unicodedata import normalize

from wattbid._settings import FORMAT_VERSION
from wattbid.errors import InputError, InputWarning

_NOT_TEXT = "is not a text file. Save tables as CSV or xlsx."
MOST_BYTES = 500_000_000
_BLOCK_BYTES = 2**23
_LONGEST_LINE = 10_000_000  # of a table, in characters
# UTF-32 comes first, because its mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class TextFile:
    """Text with plain line ends, and without byte-order or end-of-file marks."""

    def __init__(
        self, path: Path, encoding: str | None = None, most_bytes: int = MOST_BYTES
    ) -> None:
        self.path, self._given = path, encoding
        self.archive: TextFile | None = None
        with _readable(path) as file:
            self._size = path.stat().st_size
            self.opening = file.read(_BLOCK_BYTES) if self._size <= most_bytes else b""
            self.is_small = not file.read(1)
        # A device or a pipe has no size, and may never end.
        if self._size > most_bytes or not (self.is_small or path.is_file()):
            raise InputError(f"is larger than the limit of {most_bytes // 10**6:,} MB. Split it.")

    def unpacked_to(self, path: Path) -> "TextFile":
        """A file from this archive. It keeps the archive alive, and so the unpacked copy."""
        inner = TextFile(path, self._given)
        inner.archive = self
        return inner

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Of a table: whole lines at a time, with the number of the first."""
        return iter(self._whole) if self.is_small else self._blocks(_LONGEST_LINE)

    def text(self) -> str:
        blocks = self._whole if self.is_small else self._blocks(MOST_BYTES)
        return "".join(text for _, text in blocks)

    def estimated_lines(self) -> float:
        return self.opening.count(b"\n") * self._size / max(len(self.opening), 1)

    @cached_property
    def _whole(self) -> list[tuple[int, str]]:
        return list(self._blocks(_LONGEST_LINE))

    def _blocks(self, longest_line: int) -> Iterator[tuple[int, str]]:
        encoding, errors = self._encoding
        line, rest = 1, ""
        try:
            decoder = IncrementalNewlineDecoder(
                codecs.getincrementaldecoder(encoding)(errors), translate=True
            )
            for content, last in self._bytes():
                text = (rest + decoder.decode(content, last)).lstrip("\ufeff")
                cut = len(text) if last else text.rfind("\n") + 1
                # Any later line fits in one block, which is shorter than the limit.
                if len(text) > longest_line and text.find("\n", 0, longest_line + 1) < 0:
                    raise InputError(
                        f"line {line} has over {longest_line:,} characters, the limit. Export it "
                        "again as CSV, with a line for each row."
                    )
                # A line break inside quotes is no end of a row.
                cut = (
                    cut
                    if last or not text.count('"', 0, cut) % 2 or len(text) > 3 * _BLOCK_BYTES
                    else 0
                )
                text, rest = text[:cut].rstrip("\x1a\x00"), text[cut:]
                if "\x00" in text:
                    raise InputError(_NOT_TEXT)
                if text:
                    # macOS may store ü as two characters; it must still be the same id.
                    yield line, normalize("NFC", text)
                    line += text.count("\n")
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
        except UnicodeError:
            raise InputError(f"is not valid {encoding}. Save it again as UTF-8.") from None

    def _bytes(self) -> Iterator[tuple[bytes, bool]]:
        yield self.opening, self.is_small
        if not self.is_small:
            with _readable(self.path) as file:
                file.seek(len(self.opening))
                while content := file.read(_BLOCK_BYTES):
                    yield content, False
            yield b"", True

    @cached_property
    def _encoding(self) -> tuple[str, str]:
        if known := self._given or _marked_encoding(self.opening):
            return known, "strict"
        decoder = codecs.getincrementaldecoder("utf-8")()
        with suppress(UnicodeError):
            for content, last in self._bytes():
                decoder.decode(content, last)
            return "utf-8", "strict"
        if 0 in self.opening.rstrip(b"\x00"):
            raise InputError(_NOT_TEXT)
        warnings.warn(
            f"{(self.archive or self).path}: not UTF-8, so it was read as Windows-1252. If names "
            "look wrong, save it as UTF-8, or pass --encoding for a table or book.",
            InputWarning,
            stacklevel=2,
        )
        return "cp1252", "backslashreplace"


def read_bytes(path: Path) -> bytes:
    return b"".join(content for content, _ in TextFile(path)._bytes())


def read_text(path: Path) -> str:
    return TextFile(path).text()


@contextmanager
def _readable(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.") from None


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if 0 in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return None


def check_format_version(version: object, newest: int = FORMAT_VERSION) -> None:
    if str(version) not in map(str, range(1, newest + 1)):
        raise InputError(
            f"this Wattbid reads {'up to ' * (newest > 1)}version {newest}, not {version!r}. "
            "If a newer one wrote the file, upgrade.",
            "format_version",
        )

"""Writing files so that an interruption leaves the earlier ones whole."""

import os
import shutil
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO
from uuid import uuid4

from wattbid._swapping import DRAFTS, clear_up, is_half_swapped, locked, swap
from wattbid.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

type Content = bytes | Path | Callable[[BinaryIO], object]

_LONGEST_NAME = 200  # bytes, of the 255 that file systems allow
# The apostrophe is among them so that a reader can always take one off again.
_FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r", "'"


def check_free(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    """Fail before the long work, not after it."""
    with naming_the_cause(folder):
        folder.mkdir(parents=True, exist_ok=True)
        finish_writing(folder)
        for name in names:
            if (folder / name).exists() and not overwrite:
                raise InputError(
                    f"{folder / name} exists. Pass --overwrite, or choose another folder."
                )


def write_all(
    folder: Path,
    contents: Mapping[str, Content],
    outdated: Sequence[str] = (),
    durable: bool = False,
) -> None:
    """All the files or none. A path is copied, and a function writes to the file that it is given.

    `outdated` files go in the same change. If `durable`, the new ones are on the disk at the end.
    The last file changes last, and is never absent.
    """
    with naming_the_cause(folder):
        if len(contents) == 1 and not outdated:
            [(name, content)] = contents.items()
            _replace(folder / name, folder / f".{uuid4().hex}.part", content, durable)
            return
        with locked(folder):
            clear_up(folder)
            try:
                for name, content in contents.items():
                    (draft := folder / DRAFTS / name).parent.mkdir(parents=True, exist_ok=True)
                    _write(draft, content, durable)
                swap(folder, list(contents), outdated)
            finally:
                clear_up(folder)


def finish_writing(folder: Path) -> None:
    """If a process was killed while it swapped the files, make them all the old or all the new."""
    if is_half_swapped(folder):
        try:
            with locked(folder):
                clear_up(folder)
        except OSError as error:
            raise InputError(
                f"a save to {folder} was cut short, and cannot be put right: "
                f"{error.strerror or error}. Open a copy of the folder that you can write to."
            ) from None


def _replace(path: Path, draft: Path, content: Content, durable: bool) -> None:
    """Without the folder's lock, since many processes may each write a file of their own."""
    try:
        _write(draft, content, durable)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _write(path: Path, content: Content, durable: bool) -> None:
    if isinstance(content, Path):
        shutil.copyfile(content, path)
        return
    with path.open("wb") as file:
        file.write(content) if isinstance(content, bytes) else content(file)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def as_file_name(text: str, most_letters: int = _LONGEST_NAME, signs: str = "-") -> str:
    """With _ for all but letters, digits and the `signs`. Vowel signs and accents stay."""
    name, letters = "", 0
    for character in text:
        is_mark = unicodedata.category(character)[0] == "M" or character in "\u200c\u200d"
        if not (is_mark or character.isalnum() or character in signs + "_"):
            character = "" if name.endswith("_") else "_"
        if not is_mark:
            letters += len(character)
        if letters > most_letters or len((name + character).encode()) > _LONGEST_NAME:
            break
        name += character
    return name


@contextmanager
def naming_the_cause(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror or error}. Choose another folder."
        ) from None


def inert(table: "pd.DataFrame") -> "pd.DataFrame":
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def harmless(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    return table.assign(
        **{str(name): table[name].map(harmless) for name in table.select_dtypes(exclude="number")}
    )


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """Without the byte-order mark, Excel would misread every name that is not ASCII."""
    return inert(table).to_csv(index=False).encode("utf-8-sig")

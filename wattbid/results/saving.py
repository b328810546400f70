"""Writing files so that an interruption leaves the earlier ones whole."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

from wattbid.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r"


def write_all(folder: Path, contents: Mapping[str, bytes], durable: bool = False) -> None:
    """Earlier files are replaced only once the new ones are whole; if `durable`, on the disk."""
    drafts = {name: folder / f".{uuid4().hex}.part" for name in contents}
    with naming_the_cause(folder):
        try:
            for name, draft in drafts.items():
                with draft.open("wb") as file:
                    file.write(contents[name])
                    if durable:
                        file.flush()
                        os.fsync(file.fileno())
            for name, draft in drafts.items():
                (folder / name).parent.mkdir(exist_ok=True)
                draft.replace(folder / name)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)


@contextmanager
def naming_the_cause(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    safe = table.copy()
    for column in table.select_dtypes(exclude="number"):
        safe[column] = table[column].map(inert)
    return safe.to_csv(index=False).encode()

"""Writing files so that an interruption leaves the earlier ones whole."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO
from uuid import uuid4

from wattbid.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

type Content = bytes | Path | Callable[[BinaryIO], object]

# The apostrophe is among them so that a reader can always take one off again.
_FORMULA_STARTS = "=", "+", "-", "@", "\t", "\r", "'"


def check_free(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    """Fail before the long work, not after it."""
    with naming_the_cause(folder):
        folder.mkdir(parents=True, exist_ok=True)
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
    """
    drafts = {name: folder / f".{uuid4().hex}.part" for name in contents}
    with naming_the_cause(folder):
        try:
            for name, draft in drafts.items():
                _write(draft, contents[name], durable)
            if len(drafts) == 1 and not outdated:
                for name, draft in drafts.items():
                    draft.replace(folder / name)
            else:
                _swap(folder, drafts, outdated)
        finally:
            for draft in drafts.values():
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


def _swap(folder: Path, drafts: Mapping[str, Path], outdated: Sequence[str]) -> None:
    """The earlier files wait aside, and come back if this is interrupted."""
    earlier = [folder / name for name in (*drafts, *outdated) if (folder / name).is_file()]
    aside = {path: path.with_name(f".{path.name}.{os.getpid()}.old") for path in earlier}
    try:
        for path, waiting in aside.items():
            path.replace(waiting)
        for name, draft in drafts.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            draft.replace(folder / name)
    except BaseException:
        for name, draft in drafts.items():
            if not draft.exists():
                (folder / name).unlink()
        for path, waiting in aside.items():
            if waiting.exists():
                waiting.replace(path)
        raise
    for waiting in aside.values():
        waiting.unlink()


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

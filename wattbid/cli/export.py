"""Writing a command's results to a folder."""

import io
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from wattbid.errors import InputError

COMPARISON_FILES = "comparison.csv", "comparison.png", "comparison.svg"


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, with null where a figure does not apply."""
    rows: list[dict[str, Any]]
    rows = json.loads(table.reset_index().to_json(orient="records", double_precision=15))
    return rows


def prepare(folder: Path, names: Sequence[str], overwrite: bool) -> None:
    """Fail before the long work, not after it."""
    with _naming_the_cause(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            if (folder / name).exists() and not overwrite:
                raise InputError(f"{folder / name} exists. Pass --overwrite, or another --out.")


def write_comparison(folder: Path, table: pd.DataFrame) -> None:
    from wattbid.viz.comparison import comparison_figure

    csv, *pictures = COMPARISON_FILES
    contents, figure = {csv: table.to_csv().encode()}, comparison_figure(table)
    for name in pictures:
        figure.savefig(picture := io.BytesIO(), format=name.rpartition(".")[2], dpi=120)
        contents[name] = picture.getvalue()
    _write_all(folder, contents)


def _write_all(folder: Path, contents: dict[str, bytes]) -> None:
    """Earlier files are replaced only once all the new ones are whole."""
    drafts = {name: folder / f".{name}.part" for name in contents}
    with _naming_the_cause(folder):
        try:
            for name, draft in drafts.items():
                draft.write_bytes(contents[name])
            for name, draft in drafts.items():
                draft.replace(folder / name)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)


@contextmanager
def _naming_the_cause(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None

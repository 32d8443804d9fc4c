"""Writing a catalogue as CSV."""

import csv
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quakecast.catalog.catalog import Catalog
from quakecast.errors import QuakecastError

_ROWS_AT_ONCE = 65_536
# Text that already has the guarding apostrophe gets another, so that reading can undo exactly one.
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def write_csv(catalog: Catalog, path: str | os.PathLike[str]) -> None:
    """Write `catalog` as UTF-8 CSV. The file is replaced whole or left as it was."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise QuakecastError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        try:
            with draft.open("x", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(_rows(catalog))
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise QuakecastError(f"Cannot write {path}: {error.strerror}.") from None


def guard_text(text: str) -> str:
    """`text` with an apostrophe in front if a spreadsheet would run it as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguard_text(text: str) -> str:
    """The inverse of `guard_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _rows(catalog: Catalog) -> Iterator[tuple[str, ...]]:
    columns: dict[str, NDArray[Any]] = {}
    if catalog.has_times:
        columns["time"] = catalog.time
    if catalog.has_places:
        columns |= {"longitude": catalog.longitude, "latitude": catalog.latitude}
    columns |= {"magnitude": catalog.magnitude, **catalog.extra}
    yield tuple(map(guard_text, columns))
    for start in range(0, len(catalog), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        yield from zip(*(_cells(values[rows]) for values in columns.values()), strict=True)


def _cells(values: NDArray[Any]) -> list[str]:
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, unit="us", timezone="UTC").tolist())
    if values.dtype.kind in "fiu":
        return [repr(value) if value == value else "" for value in values.tolist()]
    return ["" if value is None else guard_text(str(value)) for value in values.tolist()]

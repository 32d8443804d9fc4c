"""Delimited text as a raw table."""

import io
from typing import Any

import pandas as pd

from quakecast.catalog.readers.header import find_header
from quakecast.catalog.readers.names import key_of, role_of
from quakecast.catalog.readers.opening import require_rows
from quakecast.catalog.readers.options import ReadOptions
from quakecast.catalog.readers.rows import Rows, select_rows
from quakecast.catalog.readers.table import RawTable, Warn
from quakecast.catalog.readers.zmap import name_zmap_columns
from quakecast.errors import QuakecastError

# Leading zeros matter in these: 074751 is a time of day, and 007 is not event 7.
_TEXT_ROLES = ("time", "date", "event_id", "utc_offset")
# Earlier versions of pandas miss the nearest float by a bit unless told otherwise.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


def read_delimited(text: str, options: ReadOptions, warn: Warn) -> RawTable:
    """The table in `text`. Without a header, its columns are called 1, 2, 3 and so on."""
    if not text or text.isspace():
        raise QuakecastError("the file is empty.")
    named = options.names_by_role()
    require_rows(text.count("\n"))
    lines = text.split("\n")
    header = find_header(lines, list(named.values()))
    rows = select_rows(lines, header, warn)
    del lines
    names = (header.names or [str(at + 1) for at in range(rows.width)])[: rows.width]
    named_text = {key_of(name) for role, name in named.items() if role in _TEXT_ROLES}
    as_text = [role_of(name) in _TEXT_ROLES or key_of(name) in named_text for name in names]
    line_numbers = rows.line_numbers
    table = RawTable.from_frame(
        _parse(rows, as_text), names, lambda row: f"line {line_numbers[row]}"
    )
    if header.names is None and not any(name.isdigit() for name in named.values()):
        return name_zmap_columns(table, warn)
    return table


def _parse(rows: Rows, as_text: list[bool]) -> pd.DataFrame:
    if not rows.line_numbers.size:
        return pd.DataFrame(columns=range(rows.width), dtype=float)
    try:
        frame: pd.DataFrame = pd.read_csv(
            io.BytesIO(rows.text.encode()),
            sep=rows.delimiter,
            header=None,
            usecols=range(rows.width),
            index_col=False,
            dtype={at: object for at, is_text in enumerate(as_text) if is_text},
            keep_default_na=False,
            na_values=[""],
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except (ValueError, OverflowError) as error:
        raise QuakecastError(f"the rows cannot be split ({error}). Check the quotes.") from None
    if len(frame) != rows.line_numbers.size:
        raise QuakecastError("a stray quote joins rows together. Check the quotes.")
    return frame

"""Picking out the rows below a header, and checking that each is whole."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from quakecast.arrays import Integers
from quakecast.catalog.readers.header import (
    SPACES,
    Header,
    count_values,
    header_names,
    is_comment,
    is_decoration,
    spaces_to_tabs,
    split_cells,
)
from quakecast.catalog.readers.names import key_of
from quakecast.catalog.readers.table import Warn, counted
from quakecast.errors import QuakecastError

# Stands for a line break inside quotes. Decoding has refused any text that holds one itself.
_INNER_BREAK = "\0"
_QUOTED_CELL = "'"
_LINES_AT_ONCE = 8192
_TOTALS = re.compile(r"\W*(grand total|totals?|sum|mean|average|count)\b", re.IGNORECASE)
_DATE_THEN_CLOCK = re.compile(r"(\d[-/.]\d\d?[-/.]\d+)\t(?=\d\d?:\d)")


@dataclass(frozen=True)
class Rows:
    """Delimited text in which every record is an event with at least `width` cells."""

    text: str
    delimiter: str
    width: int
    line_numbers: Integers


def select_rows(lines: list[str], header: Header, warn: Warn) -> Rows:
    """The events among `lines`, without blank rows, comments and repeated headers."""
    body, delimiter = lines[header.first_row :], header.delimiter
    if delimiter == SPACES:
        body, delimiter = list(map(spaces_to_tabs, body)), "\t"
    first_line = header.first_row + 1
    body, masked = _mask_quotes(body, delimiter, first_line)
    usual = _usual_width(masked, delimiter)
    names = header.names or [""] * (usual or 1)
    if header.delimiter == SPACES and usual == len(names) + 1:
        body, masked = ([_DATE_THEN_CLOCK.sub(r"\1 ", x, 1) for x in xs] for xs in (body, masked))
        usual = _usual_width(masked, delimiter)
    width = max((at + 1 for at, name in enumerate(names) if name), default=len(names))
    keys = [key_of(name) for name in names[:width]]

    keep = np.ones(len(body), dtype=bool)
    commented: list[int] = []
    for at in _doubtful_lines(body, masked, delimiter, len(names)):
        line, number = body[at], first_line + at
        cells = split_cells(line, delimiter)
        if is_decoration(line):
            keep[at] = False
        elif is_comment(line):
            keep[at] = False
            if len(cells) == len(names) and count_values(cells) > 1:
                commented.append(number)
        elif not count_values(cells) and _repeats_header(line, delimiter, keys):
            keep[at] = False
        elif width > 1 and _is_footnote(cells) and _only_notes_below(body, at, delimiter):
            keep[at] = False
            warn(f"Line {number} was taken for a note and ignored: {line[:60]!r}.")
        elif any(cell.lstrip().startswith('"') for cell in masked[at].split(delimiter)):
            raise QuakecastError(
                f"line {number} opens a quote that is never closed. Close it or, if the file is "
                "truncated, download it again."
            )
        elif len(cells) != len(names) and (
            # A stray delimiter shifts cells, so only a width that the file keeps to is trusted.
            len(cells) not in (width, usual) or len(cells) < width or any(cells[width:])
        ):
            raise _ragged(number, len(cells), width)
    if commented:
        warn(
            f"Ignored {counted(len(commented), 'row')} marked as comments, the first on line "
            f"{commented[0]}."
        )
    kept = np.flatnonzero(keep)
    if kept.size and kept[-1] == len(body) - 1:
        _warn_if_cut_short(body, delimiter, first_line, warn)
    for at in np.flatnonzero(~keep).tolist():
        body[at] = ""
    text = "\n".join(filter(None, body)).replace(_INNER_BREAK, "\n")
    return Rows(text, delimiter, width, kept + first_line)


def _mask_quotes(body: list[str], delimiter: str, first_line: int) -> tuple[list[str], list[str]]:
    """The records, and a copy of them in which a quoted cell cannot be taken for several."""
    text = "\n".join(body)
    if '"' not in text:
        return body, body
    mark = re.escape(delimiter)
    # The quote comes first in the pattern, so that the search can leap from one to the next.
    quoted = re.compile(
        rf'"(?:(?<![^{mark}\n]")|(?<=[{mark}\n ] "))'
        rf'(?:(?:[^"\n]++|"")*+"|(?:[^"]++|"")*+"(?= *(?:{mark}|\n|\Z)))'
    )
    masked = quoted.sub(_QUOTED_CELL, text).split("\n")
    if len(masked) == len(body):
        return body, masked

    def fold(match: re.Match[str]) -> str:
        if match[0].count("\n") and count_values(match[0].split(delimiter)) > 2:
            number = first_line + text.count("\n", 0, match.start())
            raise QuakecastError(
                f"line {number} opens a quote that takes in the rows below it. Close the quote."
            )
        return match[0].replace("\n", _INNER_BREAK)

    records, masks = [], []
    for record, mask in zip(quoted.sub(fold, text).split("\n"), masked, strict=True):
        # Blank lines keep every later record at its own line number.
        padding = [""] * record.count(_INNER_BREAK)
        records += [record, *padding]
        masks += [mask, *padding]
    return records, masks


def _usual_width(masked: list[str], delimiter: str) -> int | None:
    rows = [line for line in masked[:200] if not (is_decoration(line) or is_comment(line))]
    widths = Counter(line.count(delimiter) + 1 for line in rows)
    return widths.most_common(1)[0][0] if widths else None


def _doubtful_lines(body: list[str], masked: list[str], delimiter: str, width: int) -> list[int]:
    """Lines that need a close look. A clean file has next to none."""
    doubtful: list[int] = []
    has_number = re.compile(rf'(?:^|{re.escape(delimiter)}) *"?[-+]?\d').search
    for first in range(0, len(masked), _LINES_AT_ONCE):
        block = "\n".join(masked[first : first + _LINES_AT_ONCE]) + "\n"
        codes = np.frombuffer(block.encode(), dtype=np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        delimiters = np.searchsorted(np.flatnonzero(codes == ord(delimiter)), ends)
        odd = np.diff(delimiters, prepend=0) != width - 1
        odd[np.searchsorted(ends, np.flatnonzero(codes == ord('"')))] = True
        leading = codes[np.append(0, ends[:-1] + 1)]
        # A line that does not start with a digit may be a comment, or a header met again.
        for at in np.flatnonzero(~odd & ((leading < ord("0")) | (leading > ord("9")))).tolist():
            line = body[first + at]
            odd[at] = not has_number(line) or is_comment(line) or _TOTALS.match(line) is not None
        doubtful += (np.flatnonzero(odd) + first).tolist()
    return doubtful


def _repeats_header(line: str, delimiter: str, keys: list[str]) -> bool:
    return [key_of(name) for name in header_names(line, delimiter)][: len(keys)] == keys


def _is_footnote(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if filled and _TOTALS.fullmatch(filled[0].rstrip(":")):
        return True
    wordy = re.search(r"[^\W\d]{3}", cells[0]) or re.match(r"\(?\d+\s+[a-z]{3}", " ".join(cells))
    return bool(wordy) and count_values(filled) < 2 and " " in " ".join(filled)


def _only_notes_below(body: list[str], at: int, delimiter: str) -> bool:
    return len(body) - at < 100 and all(
        is_decoration(line) or is_comment(line) or _is_footnote(split_cells(line, delimiter))
        for line in body[at + 1 :]
    )


def _ragged(number: int, found: int, width: int) -> QuakecastError:
    cure = (
        "The row is incomplete: mend or remove it or, if the file is truncated, download it again."
        if found < width
        else "Put quotes around any cell that holds the delimiter, such as a name or a number "
        "with a comma, and give every column a name."
    )
    return QuakecastError(
        f"line {number} has {counted(found, 'cell')}, but the table has "
        f"{counted(width, 'column')}. {cure}"
    )


def _warn_if_cut_short(body: list[str], delimiter: str, first_line: int, warn: Warn) -> None:
    """A cut within the last cell leaves a whole row, but no line end and too few decimals."""
    *above, last = (
        len(line.rpartition(delimiter)[2].replace(",", ".").partition(".")[2])
        for line in body[-30:]
    )
    if len(above) > 5 and last < min(above):
        warn(
            f"Line {first_line + len(body) - 1} has no line end and its last value is shorter "
            "than those above it. The file may be truncated."
        )

"""The raw table that every format produces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quakecast.arrays import Booleans
from quakecast.errors import QuakecastError

Warn: TypeAlias = Callable[[str], None]

_BLANKS = ["", "-", "--", "---", "?", ".", "*", "–", "—", "\\n", "<na>", "#n/a"]
MISSING = frozenset([*_BLANKS, "na", "n/a", "n.a.", "nan", "nat", "null", "none", "unknown"])


@dataclass(frozen=True, eq=False)
class Column:
    """One named column, as its format gave it.

    Attributes:
        values: Numbers, ``datetime64`` or, with dtype object, `str` ("" where empty).
        where: Names the place of a row in the source, such as "line 12".
    """

    name: str
    values: NDArray[Any]
    where: Callable[[int], str]

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "O"

    @cached_property
    def text(self) -> list[str]:
        """Every cell as trimmed text."""
        if self.is_text:
            return list(map(str.strip, self.values.tolist()))
        spelled = self.values.astype(str).tolist()
        return ["" if cell in ("nan", "NaT") else cell.removesuffix(".0") for cell in spelled]

    def sample(self, size: int = 50) -> list[str]:
        """The first cells that hold something."""
        found: list[str] = []
        for start in range(0, self.values.size, 500):
            cells = Column(self.name, self.values[start : start + 500], self.where).text
            found += [cell for cell in cells if cell.casefold() not in MISSING]
            if len(found) >= size:
                break
        return found[:size]

    def describe(self, rows: Booleans) -> str:
        """The place and the value of the first of `rows`."""
        row = int(np.argmax(rows))
        return f"{self.where(row)} has {str(self.values[row]).strip()[:60]!r} in {self.name!r}"

    def refuse(self, rows: Booleans, problem: str) -> None:
        """Raise for the first of `rows`, if there is one."""
        if rows.any():
            raise self.error(rows, problem)

    def error(self, rows: Booleans, problem: str) -> QuakecastError:
        return QuakecastError(f"{self.describe(rows)}, {problem}")


@dataclass(frozen=True)
class RawTable:
    """Columns of equal length, with one row for each event of the source."""

    columns: Sequence[Column]
    rows: int

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        names: Sequence[str] | None = None,
        where: Callable[[int], str] = lambda row: f"row {row + 1}",
    ) -> "RawTable":
        """The columns of `frame`, and its index if that has a name or holds times."""
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("time")
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        if names is None:
            names = [str(name).strip() for name in frame.columns]
        columns = [Column(name, _values(frame.iloc[:, at]), where) for at, name in enumerate(names)]
        return cls(columns, len(frame))


def _values(series: "pd.Series[Any]") -> NDArray[Any]:
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        # As text with its zone, so that no offset from a name or another column is applied again.
        instants = series.dt.tz_convert(None).to_numpy()
        return np.asarray(np.datetime_as_string(instants, timezone="UTC"), dtype=object)
    if series.dtype.kind in "fiuM":
        values = series.to_numpy()
        if values.dtype.kind == "f" and values.itemsize < 8:
            # Widening a float32 2.65 would put it below the bin edge; its shortest decimal won't.
            return values.astype(str).astype(np.float64)
        if values.dtype.kind != "O":
            return values
    cells = series.astype(object).to_numpy(na_value="")
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return cells
    return np.array([str(cell) for cell in cells], dtype=object)


def counted(count: int | np.integer[Any], noun: str) -> str:
    """A count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

"""What a user can say about a catalogue when its content does not settle a question."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from quakecast.errors import QuakecastError

DateOrder: TypeAlias = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class ReadOptions:
    """How to read a catalogue.

    Attributes:
        column: The column of sizes. With it, a sample without times or places is enough.
        columns: Column names by role, such as ``{"time": "Origin"}``.
        date_order: Whether 01/02/2024 has its day (``dmy``) or its month (``mdy``) first.
    """

    column: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: DateOrder | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy"):
            raise QuakecastError(f"--date-order must be dmy or mdy, not {self.date_order!r}.")

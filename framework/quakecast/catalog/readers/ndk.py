"""The ndk format of the Global CMT Project: five lines of fixed columns for each event."""

import math
import re

import pandas as pd

from quakecast.catalog.readers.table import RawTable
from quakecast.errors import QuakecastError

_HYPOCENTRE = re.compile(
    r".{0,5}?(\d{4}/[ \d]\d/[ \d]\d) +([ \d]?\d:[ \d]\d:[ \d]\d\.?\d*)"
    + r" *(-?\d*\.\d+)" * 2
    + r" *(-?\d*\.\d)"
)
_NAMES = ("time", "latitude", "longitude", "depth", "event_id", "magnitude", "m0_dyne_cm")


def read_ndk(text: str) -> RawTable:
    """Each event's hypocentre, where its rupture began, and its moment magnitude."""
    numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    starts, rows = [], []
    for first in range(0, len(numbered), 5):
        starts.append(numbered[first][0])
        try:
            rows.append(_event(*(line for _, line in numbered[first : first + 5])))
        except (ValueError, TypeError):
            raise QuakecastError(
                f"line {starts[-1]} does not begin the five lines of an ndk event. Mend them or, "
                "if the file is truncated, download it again."
            ) from None
    return RawTable.from_frame(
        pd.DataFrame(rows, columns=_NAMES), where=lambda row: f"line {starts[row]}"
    )


def _event(hypocentre: str, name: str, centroid: str, tensor: str, axes: str) -> tuple[object, ...]:
    match = _HYPOCENTRE.match(hypocentre)
    if not (match and centroid.startswith("CENTROID:") and len(axes) > 56):
        raise ValueError
    date, clock, *place = (cell.replace(" ", "0") for cell in match.groups())
    moment = float(f"{axes[49:56].strip()}e{int(tensor[:2])}")
    # The Project's own conversion, from dyne-cm.
    magnitude = 2 / 3 * (math.log10(moment) - 16.1)
    return f"{date} {clock}", *place, name[:16].strip(), magnitude, moment

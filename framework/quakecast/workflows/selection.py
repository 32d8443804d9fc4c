"""Which events a command works on, with every default filled in."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quakecast.catalog.catalog import Catalog
from quakecast.catalog.region import Region
from quakecast.catalog.region_spec import RegionLike, parse_region
from quakecast.catalog.times import MICROSECOND, TimeLike, Window, format_time, parse_time
from quakecast.errors import QuakecastError
from quakecast.plugin.completeness import Observations
from quakecast.workflows.reading import nothing_selected


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The events from `history_start` to the end of `window`, with rounded magnitudes."""

    catalog: Catalog
    region: Region
    history_start: np.datetime64
    window: Window
    bin_width: float

    @property
    def observations(self) -> Observations:
        """The selection as a completeness model sees it."""
        return Observations(catalog=self.catalog, window=self.window, bin_width=self.bin_width)

    def options(self) -> dict[str, Any]:
        """The selection for a store's provenance."""
        return {
            "region": self.region.wkt,
            "history_start": format_time(self.history_start),
            "start": format_time(self.window.start),
            "end": format_time(self.window.end),
            "bin_width": self.bin_width,
        }


def select(
    catalog: Catalog,
    *,
    region: RegionLike | None,
    history_start: TimeLike | None,
    start: TimeLike | None,
    end: TimeLike | None,
    bin_width: float,
    burn_in: float,
) -> Selection:
    """Defaults come from the events before `end` alone, so that later ones change nothing."""
    check_bin_width(bin_width)
    require_times_and_places(catalog)
    if start is not None and end is not None:
        Window(start, end)
    if None not in (history_start, start) and parse_time(start) < parse_time(history_start):  # type: ignore[arg-type]
        raise QuakecastError("--history-start must not be later than --start.")
    area = None if region is None else parse_region(region)
    known = catalog.select(region=area, start=history_start, end=end)
    if not len(known.select(start=start)):
        since = history_start if start is None else start
        raise nothing_selected(catalog, region=area, start=since, end=end)
    last = known.time[-1] + MICROSECOND if end is None else parse_time(end)
    first = _after_burn_in(known, burn_in) if start is None else parse_time(start)
    if start is None and end is None and known.time[0] == known.time[-1]:
        raise QuakecastError(
            f"The selected events are all at {format_time(known.time[0])}, so they do not show "
            "how long the catalogue was kept. Give --start and --end."
        )
    earliest = min(known.time[0], first) if history_start is None else parse_time(history_start)
    return Selection(
        catalog=known.binned(bin_width),
        region=area or Region.around(longitude=known.longitude, latitude=known.latitude),
        history_start=earliest,
        window=Window(first, last),
        bin_width=float(bin_width),
    )


def check_bin_width(bin_width: float) -> None:
    """Refuse a width that cannot round anything."""
    if not (bin_width == 0 or (math.isfinite(bin_width) and bin_width >= 1e-6)):
        raise QuakecastError(
            f"--bin-width must be 0 (for continuous values) or at least 1e-6, not {bin_width:g}."
        )


def require_times_and_places(catalog: Catalog) -> None:
    """Refuse a plain sample."""
    if not (catalog.has_times and catalog.has_places):
        raise QuakecastError(
            "A forecast model needs each event's time, longitude and latitude, and this catalogue "
            "lacks them. If it has them under unusual names, give those with --columns."
        )


def _after_burn_in(catalog: Catalog, share: float) -> np.datetime64:
    """The time by which `share` of the span has passed, or of the events if that is sooner."""
    by_span = catalog.time[0] + share * (catalog.time[-1] - catalog.time[0])
    exact = min(by_span, catalog.time[int(share * len(catalog))])
    midnight = exact.astype("datetime64[D]").astype("datetime64[us]")
    return np.datetime64(midnight if midnight > catalog.time[0] else exact, "us")


def warn_of_gaps(catalog: Catalog, window: Window, warn: Callable[[str], None]) -> None:
    """Warn if the window reaches far past the catalogue, where a lack of data looks like quiet."""
    days = window.elapsed(catalog.time)
    if days.size < 10:
        return
    usual = max(2 * np.diff(days).max(), 20 * np.ptp(days) / days.size)
    if days[0] > usual:
        warn(
            f"The catalogue's first event comes {days[0]:,.0f} days after the start, "
            f"{format_time(window.start)}. That time counts as quiet; if it was not recorded, "
            "give a later --start."
        )
    if window.days - days[-1] > usual:
        warn(
            f"The catalogue's last event comes {window.days - days[-1]:,.0f} days before "
            f"{format_time(window.end)}. That time counts as quiet; if the catalogue is out of "
            "date, renew it."
        )

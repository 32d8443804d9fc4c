"""A model's raw simulations made into catalogues: checked, clipped, rounded and sorted."""

from dataclasses import dataclass

import numpy as np

from quakecast.arrays import Booleans, Floats, Integers, Times
from quakecast.catalog.binning import bin_magnitudes, edge_at_or_above
from quakecast.catalog.region import wrap_longitude
from quakecast.catalog.times import MICROSECOND, MICROSECONDS_PER_DAY
from quakecast.errors import QuakecastError
from quakecast.plugin.model import Simulations
from quakecast.plugin.setting import Setting


@dataclass(frozen=True, kw_only=True)
class Simulated:
    """Events sorted by catalogue and time, and for each catalogue whether it met a cap."""

    simulation: Integers
    time: Times
    longitude: Floats
    latitude: Floats
    magnitude: Floats
    at_max_events: Booleans
    at_max_magnitude: Booleans


def finish(raw: Simulations, count: int, setting: Setting, *, ordered: bool = True) -> Simulated:
    """The events of `raw` that belong in `setting`."""
    _check(raw, count)
    span = int((setting.window.end - setting.window.start) / MICROSECOND)
    keep = (raw.days >= 0) & (raw.days < setting.window.days)
    keep &= raw.magnitude >= edge_at_or_above(setting.threshold, setting.bin_width)
    keep &= setting.region.contains(longitude=raw.longitude, latitude=raw.latitude)
    rows: slice | Integers = slice(None) if keep.all() else np.flatnonzero(keep)
    simulation = raw.simulation[rows]
    offset = np.minimum((raw.days[rows] * MICROSECONDS_PER_DAY).astype(np.int64), span - 1)
    if ordered:
        fits = span * count < 2**63
        order = np.argsort(simulation * span + offset) if fits else np.lexsort((offset, simulation))
        simulation, offset = simulation[order], offset[order]
        rows = order if isinstance(rows, slice) else rows[order]
    magnitude = np.minimum(raw.magnitude[rows], setting.max_magnitude)
    return Simulated(
        simulation=simulation,
        time=setting.window.start + offset.view("timedelta64[us]"),
        longitude=wrap_longitude(raw.longitude[rows]),
        latitude=raw.latitude[rows],
        magnitude=bin_magnitudes(magnitude, setting.bin_width),
        at_max_events=np.zeros(count, dtype=bool) if raw.stopped is None else raw.stopped,
        at_max_magnitude=np.bincount(simulation[magnitude >= setting.max_magnitude], None, count)
        > 0,
    )


def _check(raw: Simulations, count: int) -> None:
    for name in ("days", "longitude", "latitude", "magnitude"):
        values = getattr(raw, name)
        if values.shape != raw.simulation.shape:
            raise QuakecastError(f"The model simulated a {name} for only some of its events.")
        if np.isnan(values).any():
            raise QuakecastError(f"The model simulated a value of {name} that is not a number.")
    if raw.simulation.size and not 0 <= raw.simulation.min() <= raw.simulation.max() < count:
        raise QuakecastError(f"The model must number its {count} catalogues from 0 to {count - 1}.")

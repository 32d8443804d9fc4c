"""Simulated catalogues reduced to whole-number counts, which add up exactly in any order."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from quakecast.arrays import Integers
from quakecast.catalog.classes import MagnitudeClasses
from quakecast.catalog.grid import Grid
from quakecast.plugin.setting import Setting
from quakecast.workflows.radix import stable_order
from quakecast.workflows.simulated import Simulated


class Counter(NamedTuple):
    """How often each of some whole numbers occurred."""

    keys: Integers
    counts: Integers

    @staticmethod
    def of(keys: Integers) -> "Counter":
        """Count `keys`."""
        keys = keys[stable_order(keys)]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        return Counter(keys[firsts], np.diff(firsts, append=keys.size))

    @staticmethod
    def sum(parts: list["Counter"]) -> "Counter":
        """All the parts' counts together."""
        keys, counts = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        return Counter(keys[firsts], np.add.reduceat(counts[order], firsts))


@dataclass(frozen=True)
class Tally:
    """What is kept of some simulations.

    Attributes:
        cells: Events by cell and magnitude class.
        totals: Catalogues by their number of events from a class upwards, if that is not zero.
        block_events: The number of events in each block.
    """

    cells: Counter
    totals: Counter
    block_events: Integers
    at_max_events: int
    at_max_magnitude: int

    @staticmethod
    def sum(parts: list["Tally"]) -> "Tally":
        """The tally of all the parts' simulations."""
        return Tally(
            Counter.sum([part.cells for part in parts]),
            Counter.sum([part.totals for part in parts]),
            np.concatenate([part.block_events for part in parts]),
            sum(part.at_max_events for part in parts),
            sum(part.at_max_magnitude for part in parts),
        )


class Tallier:
    """Counts events in the cells of a grid, and in magnitude classes at least 0.1 wide."""

    def __init__(self, grid: Grid, setting: Setting) -> None:
        self._grid = grid
        self._classes = MagnitudeClasses(setting.mc, setting.max_magnitude, setting.bin_width)
        self.magnitudes = self._classes.magnitudes

    def __call__(self, events: Simulated) -> Tally:
        classes = self.magnitudes.size
        level = self._classes.index(events.magnitude)
        cell = self._grid.index(longitude=events.longitude, latitude=events.latitude)
        reached, count = int(level.max(initial=0)) + 1, events.at_max_events.size
        by_class = np.bincount(events.simulation * reached + level, minlength=count * reached)
        upwards = np.cumsum(by_class.reshape(count, reached)[:, ::-1], axis=1)[:, ::-1]
        return Tally(
            Counter.of(cell * classes + level),
            Counter.of((upwards * classes + np.arange(reached))[upwards > 0]),
            np.array([level.size]),
            int(events.at_max_events.sum()),
            int(events.at_max_magnitude.sum()),
        )

    def dataset(self, tally: Tally, simulations: int) -> xr.Dataset:
        """The ``forecast`` group of a store."""
        grid, classes = self._grid, self.magnitudes.size
        expected = np.zeros((len(grid.rows), len(grid.columns), classes))
        expected.flat[tally.cells.keys] = tally.cells.counts / simulations
        number, level = np.divmod(tally.totals.keys, classes)
        counts = np.union1d(number, [0])
        frequency = np.zeros((classes, counts.size), dtype=np.int64)
        frequency[level, np.searchsorted(counts, number)] = tally.totals.counts
        with_any = frequency.sum(axis=1)
        frequency[:, 0] = simulations - with_any
        at_most = np.cumsum(frequency, axis=1)

        def fractile(per_mille: int) -> Integers:
            return np.asarray(counts[np.argmax(1000 * at_most >= per_mille * simulations, axis=1)])

        def described(text: str, units: str = "1") -> dict[str, str]:
            return {"long_name": text, "units": units}

        above = "events of this magnitude or more"
        return xr.Dataset(
            {
                "expected_count": (
                    ("latitude", "longitude", "magnitude"),
                    expected,
                    described("mean number of events in the cell and magnitude class"),
                ),
                "count_probability": (
                    ("magnitude", "count"),
                    frequency / simulations,
                    described(f"probability of exactly this many {above}"),
                ),
                "probability": ("magnitude", with_any / simulations, described(f"P(any {above})")),
                "mean_count": (
                    "magnitude",
                    frequency @ counts / simulations,
                    described(f"mean number of {above}"),
                ),
                "lower_count": ("magnitude", fractile(25), described(f"2.5 % fractile of {above}")),
                "median_count": ("magnitude", fractile(500), described(f"median of {above}")),
                "upper_count": (
                    "magnitude",
                    fractile(975),
                    described(f"97.5 % fractile of {above}"),
                ),
            },
            coords={
                "longitude": (
                    "longitude",
                    grid.longitude,
                    described("cell centre", "degrees_east"),
                ),
                "latitude": ("latitude", grid.latitude, described("cell centre", "degrees_north")),
                "magnitude": (
                    "magnitude",
                    self.magnitudes,
                    described("least rounded magnitude of the class"),
                ),
                "count": ("count", counts, described("numbers of events that were simulated")),
            },
            attrs={
                "simulations": simulations,
                "cell_size": grid.cell_size,
                "at_max_events": tally.at_max_events,
                "at_max_magnitude": tally.at_max_magnitude,
            },
        )

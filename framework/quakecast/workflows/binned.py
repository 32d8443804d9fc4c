"""Events reduced to what evaluators need: a cell and a magnitude class."""

import numpy as np
import shapely

from quakecast.arrays import Booleans, Floats, Integers
from quakecast.catalog.binning import bin_magnitudes
from quakecast.catalog.catalog import Catalog
from quakecast.catalog.classes import MagnitudeClasses
from quakecast.catalog.grid import Grid
from quakecast.catalog.times import Window
from quakecast.plugin.forecasts import Binned, ForecastSubject
from quakecast.workflows.radix import stable_order


class Binner:
    """Numbers the cells of a grid that overlap its region, and bins events into them."""

    def __init__(self, grid: Grid, classes: MagnitudeClasses) -> None:
        from scipy.ndimage import distance_transform_edt

        self.grid, self.classes = grid, classes
        x, y = np.meshgrid(grid.longitude, grid.latitude)
        overlaps = _overlaps(grid, x, y)
        self._longitude, self._latitude = x[overlaps], y[overlaps]
        # An event on the region's edge may fall in a cell that only touches it.
        nearest = distance_transform_edt(~overlaps, return_distances=False, return_indices=True)
        numbers = (np.cumsum(overlaps) - 1).reshape(x.shape)
        self._number = numbers[tuple(nearest)].ravel().astype(np.int32)

    def __call__(
        self,
        count: int,
        simulation: Integers,
        *,
        longitude: Floats,
        latitude: Floats,
        magnitude: Floats,
    ) -> Binned:
        """`count` catalogues of events in the region, with rounded magnitudes, in any order."""
        level = self.classes.index(magnitude)
        rows = np.flatnonzero(level >= 0)
        rows = rows[stable_order(simulation[rows])]
        return Binned(
            np.bincount(simulation[rows], minlength=count).astype(np.int32),
            self._number[self.grid.index(longitude=longitude[rows], latitude=latitude[rows])],
            level[rows].astype(np.int16),
        )

    def subject(
        self,
        simulated: list[Binned],
        window: Window,
        catalog: Catalog,
        since: np.datetime64 | None,
    ) -> ForecastSubject:
        """The forecast beside the events of `catalog` in `window`.

        The past rate is that from `since`, by default from the first event, to the window.
        """
        known = catalog.select(region=self.grid.region, start=since, end=window.end)
        magnitude = bin_magnitudes(known.magnitude, self.classes.bin_width)
        inside = window.contains(known.time)
        observed = self(
            1,
            np.zeros(inside.sum(), dtype=np.int64),
            longitude=known.longitude[inside],
            latitude=known.latitude[inside],
            magnitude=magnitude[inside],
        )
        past_rate = np.full(self.classes.magnitudes.size, np.nan)
        if not inside.all():
            level = self.classes.index(magnitude[~inside])
            past = np.bincount(level[level >= 0], minlength=past_rate.size)
            days = Window(known.time[0] if since is None else since, window.start).days
            past_rate = np.cumsum(past[::-1])[::-1] / days
        return ForecastSubject(
            window=window,
            magnitudes=self.classes.magnitudes,
            longitude=self._longitude,
            latitude=self._latitude,
            simulated=simulated,
            observed=observed,
            past_rate=past_rate,
        )


def _overlaps(grid: Grid, x: Floats, y: Floats) -> Booleans:
    """Which cells, with these centres, share some area with the region."""
    from scipy.ndimage import binary_dilation

    shape, half = grid.region.shape, grid.cell_size * (0.5 - 1e-6)
    overlaps = np.asarray(shapely.contains_xy(shape, x, y))
    # Only near the outline can a cell overlap while its centre is outside.
    east, north = shapely.get_coordinates(shapely.segmentize(shape.boundary, half)).T
    rows = np.searchsorted(grid.latitude[1:] - half, north)
    near = np.zeros(x.shape, dtype=bool)
    near[rows, np.searchsorted(grid.longitude[1:] - half, east)] = True
    near = binary_dilation(near, np.ones((3, 3), dtype=bool)) & ~overlaps
    cells = shapely.box(x[near] - half, y[near] - half, x[near] + half, y[near] + half)
    overlaps[near] = shapely.intersects(shape, cells)
    return overlaps

"""Magnitude bins and cell edges that land where decimal arithmetic puts them."""

import numpy as np
from numpy.typing import ArrayLike

from quakecast.arrays import Booleans, Floats, Integers

# In bins. Far above float64's error in a quotient, far below any catalogue's precision.
_SLACK = 1e-9
# That error grows with the quotient, and passes _SLACK at about a million bins.
_RELATIVE_SLACK = 1e-15
_DECIMALS = 10
# From here on a float64 has fewer than _DECIMALS decimals.
_LARGE = 1e5
# Larger sizes are on some other scale.
LARGEST_MAGNITUDE = 12


def _floor(values: ArrayLike, width: float) -> Floats:
    bins = np.asarray(values, dtype=np.float64) / width
    # An infinite threshold, under which no event counts, must stay infinite.
    size = np.minimum(np.abs(bins), np.finfo(np.float64).max)
    return np.asarray(np.floor(bins + (_SLACK + _RELATIVE_SLACK * size)))


def floor_index(values: ArrayLike, width: float) -> Integers:
    """The k with ``k * width <= value < (k + 1) * width``."""
    return _floor(values, width).astype(np.int64)


def ceil_index(values: ArrayLike, width: float) -> Integers:
    """The least k with ``k * width >= value``."""
    return -floor_index(np.negative(values), width)


def tidy(values: ArrayLike) -> Floats:
    """The floats nearest to the decimals meant: 3.1 - 0.05 becomes 3.05."""
    given = np.asarray(values, dtype=np.float64)
    large = np.abs(given) >= _LARGE
    if not large.any():
        return np.asarray(np.round(given, _DECIMALS))
    tidied = np.asarray(np.round(np.where(large, 0, given), _DECIMALS), dtype=np.float64)
    tidied[large] = [float(f"{value:.15g}") for value in given[large].tolist()]
    return tidied


def bin_magnitudes(magnitudes: ArrayLike, bin_width: float) -> Floats:
    """Magnitudes rounded half up to multiples of `bin_width`; unchanged if that is 0."""
    if bin_width == 0:
        return np.asarray(magnitudes, dtype=np.float64)
    return tidy(_floor(np.add(magnitudes, bin_width / 2), bin_width) * bin_width)


def edge_at_or_above(thresholds: ArrayLike, bin_width: float) -> Floats:
    """The lower edge of the first bin that lies wholly above each threshold."""
    if bin_width == 0:
        return np.asarray(thresholds, dtype=np.float64)
    centre = -_floor(-np.add(thresholds, bin_width / 2), bin_width)
    return tidy((centre - 0.5) * bin_width)


def reaches(magnitudes: Floats, thresholds: float | Floats, bin_width: float) -> Booleans:
    """Which rounded magnitudes have at least a part of their bin above their threshold."""
    if bin_width == 0:
        return magnitudes >= thresholds
    # Half a bin is lost in the rounding of a size as large as a seismic moment.
    return (tidy(magnitudes + bin_width / 2) > tidy(thresholds)) | (magnitudes >= thresholds)


def recorded_step(magnitudes: Floats) -> float | None:
    """The step in which magnitudes were recorded, if it is 0.05 or more and no chance."""
    distinct = np.unique(magnitudes)
    if magnitudes.size < 30 or distinct.size < 5 or distinct[-1] > LARGEST_MAGNITUDE:
        return None
    for step in (1.0, 0.5, 0.25, 0.2, 0.1, 0.05):
        steps = (distinct - distinct[0]) / step
        if np.abs(steps - np.round(steps)).max() < 1e-4:
            return step
    return None

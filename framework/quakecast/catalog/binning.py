"""Magnitude bins and cell edges that land where decimal arithmetic puts them."""

import numpy as np
from numpy.typing import ArrayLike

from quakecast.arrays import Booleans, Floats, Integers

# In bins. Far above float64's error in a quotient, far below any catalogue's precision.
_SLACK = 1e-9
_DECIMALS = 10


def floor_index(values: ArrayLike, width: float) -> Integers:
    """The k with ``k * width <= value < (k + 1) * width``."""
    return np.floor(np.asarray(values, dtype=np.float64) / width + _SLACK).astype(np.int64)


def ceil_index(values: ArrayLike, width: float) -> Integers:
    """The least k with ``k * width >= value``."""
    return -floor_index(np.negative(values), width)


def bin_index(magnitudes: ArrayLike, bin_width: float) -> Integers:
    """The k of the bin centred on ``k * bin_width``; a value on an edge goes up."""
    return floor_index(np.add(magnitudes, bin_width / 2), bin_width)


def tidy(values: ArrayLike) -> Floats:
    """The floats nearest to the decimals meant: 3.1 - 0.05 becomes 3.05."""
    return np.asarray(np.round(np.asarray(values, dtype=np.float64), _DECIMALS))


def bin_magnitudes(magnitudes: ArrayLike, bin_width: float) -> Floats:
    """Magnitudes rounded half up to multiples of `bin_width`; unchanged if that is 0."""
    if bin_width == 0:
        return np.asarray(magnitudes, dtype=np.float64)
    return tidy(bin_index(magnitudes, bin_width) * bin_width)


def edge_at_or_above(thresholds: ArrayLike, bin_width: float) -> Floats:
    """The lower edge of the first bin that lies wholly above each threshold."""
    if bin_width == 0:
        return np.asarray(thresholds, dtype=np.float64)
    return tidy((ceil_index(np.add(thresholds, bin_width / 2), bin_width) - 0.5) * bin_width)


def reaches(magnitudes: Floats, thresholds: float | Floats, bin_width: float) -> Booleans:
    """Which rounded magnitudes have at least a part of their bin above their threshold."""
    if bin_width == 0:
        return magnitudes >= thresholds
    return tidy(magnitudes + bin_width / 2) > tidy(thresholds)

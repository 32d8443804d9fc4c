"""Magnitudes counted in the classes from which a completeness is chosen."""

import math
from dataclasses import dataclass

import numpy as np

from quakecast.plugin import Floats, Integers, Observations, QuakecastError, bin_magnitudes
from quakecast_plugins.completeness.levels import thresholds_for

# In narrower classes the counts would be a matter of chance.
_NARROWEST = 0.1
_WIDEST_RANGE = 25
_BY_CHANCE = 0.01


@dataclass(frozen=True)
class Histogram:
    """Counts in consecutive classes of whole bins, and the threshold below each class."""

    counts: Integers
    thresholds: Floats
    width: float


def histogram(magnitudes: Floats, observations: Observations) -> Histogram:
    """The histogram of some observed magnitudes, without a class that is cut through."""
    if np.ptp(magnitudes) > _WIDEST_RANGE:
        raise QuakecastError(
            f"The sizes run from {magnitudes.min():g} to {magnitudes.max():g}, so they are not "
            "magnitudes whose completeness could be estimated. Give --mc, or another "
            "--completeness."
        )
    bin_width = observations.bin_width
    width = bin_width * math.ceil(_NARROWEST / bin_width - 1e-9) if bin_width else _NARROWEST
    index = np.rint(bin_magnitudes(magnitudes, width) / width).astype(np.int64)
    counts = np.bincount(index - index.min())
    lower_edges = bin_magnitudes((index.min() + np.arange(counts.size) - 0.5) * width, 1e-9)
    thresholds = thresholds_for(lower_edges, bin_width)
    is_cut = counts.size > 1 and (
        (observations.cut is not None and thresholds[0] < observations.cut)
        or _starts_late(magnitudes[index == index.min()], thresholds[0] + bin_width / 2, width)
    )
    return Histogram(counts[int(is_cut) :], thresholds[int(is_cut) :], width)


def _starts_late(values: Floats, first: float, width: float) -> bool:
    """Whether values finer than their class leave more of its start empty than chance would."""
    empty = (values.min() - first) / width
    return bool(np.ptp(values) > 0 and empty > 0 and (1 - empty) ** values.size < _BY_CHANCE)

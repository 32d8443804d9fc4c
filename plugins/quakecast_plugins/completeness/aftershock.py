"""The `aftershock` plugin: the completeness that follows large events."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from quakecast.plugin import (
    Catalog,
    CompletenessModel,
    Context,
    Floats,
    Observations,
    ThresholdCompleteness,
)
from quakecast_plugins.completeness.levels import require_times, stated_threshold, thresholds_for


@dataclass(frozen=True, kw_only=True, eq=False)
class AftershockThreshold(ThresholdCompleteness):
    """m_c = M - offset - slope · log10(days since M), after each M from `mainshock` up.

    The highest value holds, raised to the next bin. An event below its own threshold is not in
    the complete catalogue, so it raises no threshold either.
    """

    mainshock: float
    offset: float
    slope: float
    bin_width: float

    @property
    def parameters(self) -> dict[str, float]:
        return {}

    def thresholds(self, catalog: Catalog) -> Floats:
        levels = np.full(len(catalog), self.threshold)
        base = self.threshold + self.bin_width / 2
        days = (catalog.time - catalog.time[:1]) / np.timedelta64(1, "D")
        for large in np.flatnonzero(catalog.magnitude >= self.mainshock).tolist():
            size = catalog.magnitude[large]
            if size < levels[large]:
                continue
            duration = 10 ** min((size - self.offset - base) / self.slope, 7)
            after = slice(*np.searchsorted(days, days[large] + np.array([0, duration]), "right"))
            lag = (catalog.time[after] - catalog.time[large]) / np.timedelta64(1, "D")
            mc = size - self.offset - self.slope * np.log10(lag)
            levels[after] = np.maximum(levels[after], thresholds_for(mc, self.bin_width))
        return levels


class Aftershock(CompletenessModel):
    """A constant completeness that rises after large events (Helmstetter et al. 2006)."""

    name: ClassVar[str] = "aftershock"

    mc: float
    """The completeness magnitude in quiet times."""
    mainshock: float = 5.0
    """Events from this magnitude up raise it."""
    offset: float = 4.5
    """One day after such an event, m_c is this far below its magnitude."""
    slope: float = Field(0.75, gt=0)
    """m_c falls by this for each factor of ten in time."""

    def fit(self, observations: Observations, context: Context) -> AftershockThreshold:
        require_times(observations, self.name)
        return AftershockThreshold(
            threshold=stated_threshold(self.mc, observations.bin_width),
            mainshock=self.mainshock,
            offset=self.offset,
            slope=self.slope,
            bin_width=observations.bin_width,
        )

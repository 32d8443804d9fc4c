"""Everything that a forecast model is told."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quakecast.arrays import Floats
from quakecast.catalog.binning import edge_at_or_above, tidy
from quakecast.catalog.catalog import Catalog
from quakecast.catalog.region import Region
from quakecast.catalog.times import Window
from quakecast.plugin.completeness import Completeness
from quakecast.plugin.magnitudes import MagnitudeDistribution
from quakecast.plugin.triggering import Triggering


@dataclass(frozen=True, kw_only=True, eq=False)
class Setting:
    """A region and a period, the events known, and how they were recorded.

    Attributes:
        catalog: The usable events in the region, with rounded magnitudes. In a fit they reach
            to the end of `window`; in a simulation they all lie before its start.
        window: The period to fit or to simulate.
        max_magnitude: No simulated magnitude is larger, and divergent integrals stop here.
    """

    catalog: Catalog
    region: Region
    window: Window
    bin_width: float
    completeness: Completeness
    magnitudes: MagnitudeDistribution
    max_magnitude: float

    @property
    def threshold(self) -> float:
        """The lowest continuous magnitude that is modelled."""
        return self.completeness.threshold

    @property
    def mc(self) -> float:
        """The centre of the lowest whole bin that is modelled."""
        return float(tidy(edge_at_or_above(self.threshold, self.bin_width) + self.bin_width / 2))

    @cached_property
    def first_target(self) -> int:
        """The position in `catalog` of the first event in `window`."""
        return int(np.searchsorted(self.catalog.time, self.window.start))

    @cached_property
    def targets(self) -> Catalog:
        """The events in `window`."""
        return self.catalog[self.first_target :]

    def xi(self, alpha: float) -> Floats:
        """ξ at each event: what undetected events add to its triggering, as a share of it."""
        return self.completeness.undetected(self, alpha)

    @cached_property
    def zeta(self) -> Floats:
        """ζ at each event: the expected number of undetected events for this detected one."""
        return self.xi(0.0)

    def mean_productivity(self, alpha: float) -> float:
        """The mean of exp(alpha (M - threshold)) under the magnitude law."""
        return float(
            self.magnitudes.productivity(alpha, above=self.threshold, cap=self.max_magnitude)
        )

    def refined(
        self, triggering: Triggering, warn: Callable[[str], None] = lambda _: None
    ) -> "Setting":
        """The setting once its completeness has updated itself from a model's `triggering`."""
        completeness, magnitudes = self.completeness.refined(self, triggering, warn)
        if completeness is self.completeness and magnitudes is self.magnitudes:
            return self
        return replace(self, completeness=completeness, magnitudes=magnitudes)

"""The `maxc` plugin: completeness by maximum curvature."""

from typing import ClassVar

import numpy as np

from quakecast.plugin import CompletenessModel, Context, Observations, bin_magnitudes
from quakecast_plugins.completeness.constant import ConstantThreshold
from quakecast_plugins.completeness.levels import thresholds_for


class MaximumCurvature(CompletenessModel):
    """The most frequent magnitude, plus a correction (Wiemer and Wyss 2000)."""

    name: ClassVar[str] = "maxc"

    correction: float = 0.2
    """Added to the most frequent magnitude, which is too low (Woessner and Wiemer 2005)."""

    def fit(self, observations: Observations, context: Context) -> ConstantThreshold:
        # Narrower bins would make the mode a matter of chance.
        rounded = bin_magnitudes(observations.targets.magnitude, max(observations.bin_width, 0.1))
        values, counts = np.unique(rounded, return_counts=True)
        mc = round(values[np.argmax(counts)] + self.correction, 10)
        return ConstantThreshold(threshold=float(thresholds_for(mc, observations.bin_width)))

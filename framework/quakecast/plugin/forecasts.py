"""Forecasts as evaluators see them: beside what then happened."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakecast.arrays import Floats
from quakecast.catalog.times import Window
from quakecast.errors import QuakecastError
from quakecast.plugin.evaluator import Subject
from quakecast.plugin.model import FittedModel
from quakecast.plugin.setting import Setting


class Binned(NamedTuple):
    """Catalogues one after another, with each event's cell and magnitude class.

    Attributes:
        sizes: The number of events in each catalogue, which may be 0.
    """

    sizes: NDArray[np.int32]
    cell: NDArray[np.int32]
    level: NDArray[np.int16]


@dataclass(frozen=True, kw_only=True, eq=False)
class ForecastSubject(Subject):
    """The simulated catalogues of one window and the observed one, in the same cells and classes.

    Attributes:
        magnitudes: The least rounded magnitude of each class. The last class is open.
        longitude: The centre of each cell that overlaps the region.
        simulated: The catalogues, in blocks.
        past_rate: Events per day from each class upwards before the window; NaN if unknown.
    """

    window: Window
    magnitudes: Floats
    longitude: Floats
    latitude: Floats
    simulated: Sequence[Binned]
    observed: Binned
    past_rate: Floats

    @property
    def simulations(self) -> int:
        """The number of simulated catalogues."""
        return sum(block.sizes.size for block in self.simulated)

    def level_of(self, magnitude: float) -> int:
        """The class that starts at a target magnitude."""
        level = int(np.argmin(np.abs(self.magnitudes - magnitude)))
        if abs(self.magnitudes[level] - magnitude) > 1e-6:
            raise QuakecastError(
                f"The target magnitude {magnitude:g} is not one of the forecast's classes, which "
                f"run {self.magnitudes[0]:g}, {self.magnitudes[1:2].sum():g}, ... "
                f"{self.magnitudes[-1]:g}."
            )
        return level


@dataclass(frozen=True, kw_only=True, eq=False)
class LaterSubject(Subject):
    """A fitted model, and a period after its fit in which each event is known once it happens.

    Attributes:
        setting: Its window is that period, and its catalogue reaches to the end of it.
        mc: The least rounded magnitude to score.
    """

    setting: Setting
    model: FittedModel
    mc: float

"""The contract of magnitude models."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from quakecast.arrays import Floats
from quakecast.errors import QuakecastError
from quakecast.plugin.base import Plugin
from quakecast.plugin.context import Context
from quakecast.plugin.result import Result

_QUADRATURE_STEP = 0.002


@dataclass(frozen=True, kw_only=True, eq=False)
class MagnitudeSample:
    """Sizes in time order, each recorded completely above a threshold of its own.

    Attributes:
        values: Bin centres, or continuous values if `bin_width` is 0.
        thresholds: Each value's continuous threshold. One that is not a bin edge may cut
            through its value's bin.
        threshold: Where the fitted distribution must start; no threshold is lower.
        bin_width: The width to which the values are rounded.
    """

    values: Floats
    thresholds: Floats
    threshold: float
    bin_width: float

    def weights(self, law: "MagnitudeDistribution") -> Floats:
        """The probability that each value is above its threshold (Varty et al. 2021, equation 3).

        It is 1 unless the threshold cuts through the value's bin. Below its own threshold a law
        says nothing, so there its logarithm is continued as a parabola.
        """
        low, high = self.values - self.bin_width / 2, self.values + self.bin_width / 2
        cut = self.thresholds > low + 1e-6 * self.bin_width
        weights = np.ones(self.values.size)
        if cut.any():
            at_low, at_cut, at_high = (
                _continued_survival(law, edge[cut], self.bin_width)
                for edge in (low, self.thresholds, high)
            )
            weights[cut] = (at_cut - at_high) / np.maximum(at_low - at_high, 1e-300)
        return weights


def _continued_survival(law: "MagnitudeDistribution", magnitude: Floats, step: float) -> Floats:
    one, two = np.log(np.maximum(law.survival(law.threshold + step * np.array([0.25, 0.5])), 1e-30))
    x = np.minimum(magnitude - law.threshold, 0) / (0.25 * step)
    below = np.exp(x * one + x * (x - 1) * (two - 2 * one) / 2)
    return np.asarray(below * law.survival(np.maximum(magnitude, law.threshold)))


@dataclass(frozen=True, kw_only=True, eq=False)
class MagnitudeDistribution(Result, ABC):
    """The law of continuous magnitudes above `threshold`.

    Only `survival` is required. The other methods follow from it, and may be overridden by
    closed forms.
    """

    threshold: float

    @abstractmethod
    def survival(self, magnitude: Floats) -> Floats:
        """P(M > magnitude), for magnitudes at or above `threshold`, where it is 1."""

    def quantile(self, probability: ArrayLike) -> Floats:
        """The magnitude below which `probability` of the events fall, by bisection."""
        tail = 1 - np.asarray(probability, dtype=np.float64)
        low = np.full(tail.shape, float(self.threshold))
        width = np.full(tail.shape, max(1.0, abs(self.threshold)))
        for _ in range(200):
            if not (short := self.survival(low + width) > tail).any():
                break
            low, width = np.where(short, low + width, low), np.where(short, 2 * width, width)
        for _ in range(45):
            width = width / 2
            low = np.where(self.survival(low + width) > tail, low + width, low)
        return np.asarray(low + width / 2)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """`size` independent continuous magnitudes."""
        return self.quantile(rng.random(size))

    def productivity(self, alpha: float, *, above: ArrayLike, cap: float) -> Floats:
        """E[exp(alpha (M - threshold)); M > above], with M held at `cap` at most.

        The integral in equations 6, 7 and 28 of Mizrahi et al. (2021), here taken by parts.
        """
        lower = np.clip(np.asarray(above, dtype=np.float64), self.threshold, cap)
        steps = max(int((cap - self.threshold) / _QUADRATURE_STEP), 1)
        grid = np.union1d(np.linspace(self.threshold, cap, steps + 1), lower)

        def tilted(magnitude: Floats) -> Floats:
            return self.survival(magnitude) * np.exp(alpha * (magnitude - self.threshold))

        at_nodes = tilted(grid)
        middles = tilted((grid[1:] + grid[:-1]) / 2)
        pieces = np.diff(grid) * (at_nodes[1:] + 4 * middles + at_nodes[:-1]) / 6
        beyond = np.append(np.cumsum(pieces[::-1])[::-1], 0.0)
        return np.asarray((at_nodes + alpha * beyond)[np.searchsorted(grid, lower)])

    def translated(self, threshold: float) -> Self:
        """The same law counted from another threshold."""
        raise QuakecastError(
            f"{type(self).__name__} cannot be moved to another completeness; fit it again."
        )


class MagnitudeModel(Plugin, ABC):
    """A family of magnitude distributions, and the way to fit it."""

    kind: ClassVar[str] = "magnitudes"

    @abstractmethod
    def fit(self, sample: MagnitudeSample, context: Context) -> MagnitudeDistribution:
        """The fitted distribution, which starts at ``sample.threshold``."""

    def given(self, threshold: float, bin_width: float) -> MagnitudeDistribution:
        """The distribution that the options state in full, for simulating without data."""
        raise QuakecastError(f"{self.name} has no distribution until it is fitted to a catalogue.")

"""The contract of completeness models."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from quakecast.arrays import Booleans, Floats
from quakecast.catalog.binning import edge_at_or_above, reaches
from quakecast.catalog.catalog import Catalog
from quakecast.catalog.times import Window
from quakecast.plugin.base import Plugin
from quakecast.plugin.context import Context
from quakecast.plugin.magnitudes import MagnitudeDistribution
from quakecast.plugin.result import Result
from quakecast.plugin.sample import Exposure
from quakecast.plugin.triggering import Triggering

if TYPE_CHECKING:
    from quakecast.plugin.setting import Setting

_QUADRATURE_STEP = 0.01
_AS_GOOD_AS_COMPLETE = 0.99


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """All selected events, complete or not.

    Attributes:
        catalog: The events, history included, with magnitudes rounded to `bin_width`.
        window: The period to fit; None for a sample without times.
        bin_width: 0 for continuous magnitudes.
        cut: The magnitude at which the catalogue was cut, if that leaves its lowest bin part
            empty.
    """

    catalog: Catalog
    window: Window | None
    bin_width: float
    cut: float | None = None

    @property
    def is_target(self) -> Booleans:
        """Which events are in the period to fit."""
        if self.window is None:
            return np.ones(len(self.catalog), dtype=bool)
        return self.window.contains(self.catalog.time)

    @property
    def targets(self) -> Catalog:
        """The events in the period to fit."""
        return self.catalog[self.is_target]

    def resampled(self, rng: np.random.Generator) -> "Observations":
        """The targets drawn with replacement, each at its own time, after the same history."""
        times, targets = np.ones(len(self.catalog), dtype=np.int64), self.is_target
        count = int(targets.sum())
        times[targets] = np.bincount(rng.integers(count, size=count), minlength=count)
        return replace(self, catalog=self.catalog.repeated(times))


@dataclass(frozen=True, kw_only=True, eq=False)
class Completeness(Result, ABC):
    """How likely an event was to be recorded. Only `detection` is required.

    Attributes:
        threshold: The lowest continuous magnitude that is modelled, m_ref - bin_width / 2.
    """

    threshold: float

    @abstractmethod
    def detection(self, magnitude: float | Floats, catalog: Catalog) -> Floats:
        """The probability of detecting `magnitude` at the time and place of each event.

        `magnitude` is continuous: one value, or one for each event. The probability for an event
        must not depend on later events of `catalog`.
        """

    def usable(self, catalog: Catalog, bin_width: float) -> Booleans:
        """Which events, with magnitudes rounded to `bin_width`, a model may be fitted to."""
        modelled = reaches(catalog.magnitude, self.threshold, bin_width)
        magnitude = np.maximum(catalog.magnitude, self.threshold)
        return modelled & (self.detection(magnitude, catalog) > 0)

    def complete_above(self, catalog: Catalog, bin_width: float) -> Floats:
        """The magnitude from which detection is at least 99 % at each event, as a bin edge.

        Magnitude models are fitted above it, so that they need know nothing of detection.
        """
        level = self.magnitude_detected(_AS_GOOD_AS_COMPLETE, catalog)
        return edge_at_or_above(np.maximum(level - bin_width / 2, self.threshold), bin_width)

    def exposure(self, catalog: Catalog, window: Window, bin_width: float) -> Exposure:
        """For how long in `window` each value of `complete_above` held.

        By default an event's value holds since the event before it, and the last one's to the end.
        """
        inside = window.contains(catalog.time)
        elapsed = np.append(window.elapsed(catalog.time[inside])[:-1], window.days)
        levels, which = np.unique(
            self.complete_above(catalog, bin_width)[inside], return_inverse=True
        )
        return Exposure(
            levels, np.bincount(which, np.diff(elapsed, prepend=0.0)).astype(np.float64)
        )

    def magnitude_detected(self, probability: float, catalog: Catalog) -> Floats:
        """The least magnitude that is detected with `probability` at each event, by bisection."""
        low = np.full(len(catalog), float(self.threshold))
        for width in 16 / 2.0 ** np.arange(36):
            low = np.where(self.detection(low + width, catalog) < probability, low + width, low)
        return low

    def undetected(self, setting: "Setting", alpha: float) -> Floats:
        """Triggering by undetected events over that by detected ones, at each event.

        This is ξ for the productivity exponent `alpha`, and ζ for ``alpha = 0``: equations 14
        and 15 of Mizrahi et al. (2021), here by the midpoint rule.
        """
        catalog, cap = setting.catalog, setting.max_magnitude
        edges = np.arange(self.threshold, cap, _QUADRATURE_STEP)
        above = setting.magnitudes.productivity(alpha, above=edges, cap=cap)
        shares = -np.diff(above, append=0.0) / above[0]
        missed = np.zeros(len(catalog))
        for edge, share in zip(edges, shares, strict=True):
            undetected = 1 - self.detection(edge + _QUADRATURE_STEP / 2, catalog)
            missed += share * undetected
            if np.max(undetected, initial=0) < 1e-9:
                break
        return missed / (1 - missed)

    def refined(
        self, setting: "Setting", triggering: Triggering, warn: Callable[[str], None]
    ) -> "tuple[Completeness, MagnitudeDistribution]":
        """This and the magnitude law, estimated anew from the forecast model's current rate.

        A fit alternates between this and the forecast model, if the plugin `uses_triggering`.
        """
        return self, setting.magnitudes

    def continued(
        self, setting: "Setting", triggering: Triggering, *, complete: bool = False
    ) -> "Completeness":
        """This with the same parameters, for the events of another catalogue.

        With `complete`, that catalogue lacks no events, so its triggering needs no inflation.
        """
        return self


@dataclass(frozen=True, kw_only=True, eq=False)
class ThresholdCompleteness(Completeness):
    """Completeness with a sharp threshold: all events above it count, and none below."""

    @abstractmethod
    def thresholds(self, catalog: Catalog) -> Floats:
        """The continuous threshold at the time and place of each event; at least `threshold`."""

    def detection(self, magnitude: float | Floats, catalog: Catalog) -> Floats:
        return (magnitude >= self.thresholds(catalog)).astype(np.float64)

    def usable(self, catalog: Catalog, bin_width: float) -> Booleans:
        return catalog.magnitude >= edge_at_or_above(self.thresholds(catalog), bin_width)

    def complete_above(self, catalog: Catalog, bin_width: float) -> Floats:
        return self.thresholds(catalog)

    def magnitude_detected(self, probability: float, catalog: Catalog) -> Floats:
        return self.thresholds(catalog)

    def undetected(self, setting: "Setting", alpha: float) -> Floats:
        """Equations 6 and 7 of Mizrahi et al. (2021)."""
        edges = edge_at_or_above(self.thresholds(setting.catalog), setting.bin_width)
        above = setting.magnitudes.productivity(
            alpha, above=np.append(edges, self.threshold), cap=setting.max_magnitude
        )
        return np.asarray(above[-1] / above[:-1] - 1)


class CompletenessModel(Plugin, ABC):
    """A way to state or to estimate a catalogue's completeness."""

    kind: ClassVar[str] = "completeness"

    uses_triggering: ClassVar[bool] = False
    """Whether detection depends on the forecast model's rate; see `Completeness.refined`."""

    is_stated: ClassVar[bool] = False
    """Whether its options state it, so that `fit` is quick and a campaign can try it at once."""

    only_at_events: ClassVar[bool] = False
    """Whether it is known only at the recorded events, so that no simulation can be thinned."""

    @abstractmethod
    def fit(self, observations: Observations, context: Context) -> Completeness:
        """The completeness of the observations."""

"""Productivity that adapts to each running sequence.

Every event has a hidden gamma factor on its productivity, of mean 1 and variance `dispersion`.
The aftershocks so far tell of that factor, and so change what is expected next.
"""

import math
from dataclasses import dataclass

import numpy as np

from quakecast.plugin import Floats, Intensity, Setting
from quakecast_plugins.models.etas.pairing import Pairing
from quakecast_plugins.models.etas.parameters import Parameters
from quakecast_plugins.numerics.adaptation import Followed, follow
from quakecast_plugins.numerics.omori import integrals, table_position, tail_table

MOST_DISPERSION = 10.0
_LEAST_DISPERSION = 0.01


@dataclass(frozen=True, eq=False)
class Factors:
    """The gamma law of each event's factor."""

    shape: Floats
    mean: Floats


class Sequences:
    """A catalogue's events and what each was expected to trigger, for any dispersion.

    Args:
        relative_background: At each event, the history too, over its mean in the region.
    """

    def __init__(
        self, parameters: Parameters, setting: Setting, relative_background: Floats, threads: int
    ) -> None:
        catalog, window = setting.catalog, setting.window
        self._parameters, self._setting = parameters, setting
        self._kernel = parameters.kernel(setting)
        self._background = 10**parameters.log10_mu * relative_background
        self._strength = parameters.productivity(catalog.magnitude - setting.threshold) * (
            1 + setting.xi(parameters.alpha)
        )
        days, table = window.elapsed(catalog.time), tail_table(*parameters.omori)
        self._by_start, self._by_end = (
            self._strength * integrals(table, 0 * days, table_position(np.maximum(lag, 0)))
            for lag in (-days, window.days - days)
        )
        history = catalog[: setting.first_target]
        self._history = (
            Pairing(history, window, 0, choice="auto", threads=threads) if len(history) else None
        )

    def factors(self, dispersion: float) -> Factors:
        """What the history tells of each event, at the start of the window."""
        shape, first = 1 / dispersion, self._setting.first_target
        seen = np.zeros(self._strength.size)
        if self._history:
            seen[:first] = self._follow(self._history, slice(0, first), shape, seen).seen
        return Factors(shape + seen, (shape + seen) / (shape + self._by_start))

    def intensity(self, dispersion: float, pairing: Pairing | None) -> Intensity:
        """In the window. `pairing` is None if it has no events, and exact if the rate is used."""
        setting, shape = self._setting, 1 / dispersion
        start = self.factors(dispersion)
        growth = np.log1p((self._by_end - self._by_start) / (shape + self._by_start))
        steady = 10**self._parameters.log10_mu * setting.region.area
        expected = steady * setting.window.days + float(np.sum(start.shape * growth))
        if pairing is None:
            return Intensity(density=np.empty(0), rate=np.empty(0), expected=expected)
        targets = slice(setting.first_target, len(setting.catalog))
        followed = self._follow(pairing, targets, shape, start.shape - shape)
        return Intensity(
            density=followed.density,
            rate=steady + followed.rate,
            expected=expected + followed.prompted,
        )

    def best_dispersion(self, pairing: Pairing) -> float:
        """That which best predicts each event of the window from those before it."""
        from scipy.optimize import minimize_scalar

        weight = 1 + self._setting.zeta[self._setting.first_target :]

        def loss(log_dispersion: float) -> float:
            intensity = self.intensity(math.exp(log_dispersion), pairing)
            return intensity.expected - float(np.sum(weight * np.log(intensity.density)))

        bounds = math.log(_LEAST_DISPERSION), math.log(MOST_DISPERSION)
        best = minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 0.01}).x
        return math.exp(best) if best > bounds[0] + 0.02 else 0.0

    def _follow(self, pairing: Pairing, targets: slice, shape: float, seen: Floats) -> Followed:
        sources, background = slice(targets.stop), self._background[targets]
        return follow(
            pairing.pairs(self._parameters, self._kernel, background),
            self._kernel,
            shape=shape,
            strength=self._strength[sources],
            seen=seen[sources],
            final=self._by_end[sources],
            background=background,
            weight=1 + self._setting.zeta[targets],
        )

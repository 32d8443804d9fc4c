"""Text S1: catalogues grown generation by generation, a whole block of them at once."""

from typing import NamedTuple

import numpy as np

from quakecast.plugin import Floats, Integers, Setting, Simulations
from quakecast_plugins.models.etas.background import BackgroundSampler
from quakecast_plugins.models.etas.parameters import Parameters
from quakecast_plugins.numerics.omori import integrals, sample_delays, table_position, tail_table
from quakecast_plugins.numerics.sphere import displace


class _Events(NamedTuple):
    simulation: Integers
    days: Floats
    longitude: Floats
    latitude: Floats
    magnitude: Floats

    def take(self, rows: Integers) -> "_Events":
        return _Events._make(column[rows] for column in self)


def _joined(parts: list[_Events]) -> _Events:
    return _Events(*map(np.concatenate, zip(*parts, strict=True)))


class _Budget:
    """Keeps each catalogue within its cap on events, and remembers those that reach it."""

    def __init__(self, count: int, max_events: int) -> None:
        self._max_events = max_events
        self._room = np.full(count, max_events)
        self.stopped = np.zeros(count, dtype=bool)

    def draw(self, mean: Floats, simulation: Integers, rng: np.random.Generator) -> Integers:
        """Poisson counts for parents in the catalogues `simulation`, cut to the room left."""
        counts = rng.poisson(np.minimum(mean, 2.0 * self._max_events + 100))
        wanted = np.bincount(simulation, counts, self._room.size).astype(np.int64)
        if (over := wanted > self._room).any():
            self.stopped |= over
            order = np.argsort(simulation, kind="stable")
            owner, own = simulation[order], counts[order]
            before = np.cumsum(own) - own - (np.cumsum(wanted) - wanted)[owner]
            counts[order] = np.clip(self._room[owner] - before, 0, own)
        self._room = np.maximum(self._room - wanted, 0)
        return counts

    def refund(self, simulation: Integers) -> None:
        """Give back the room of events that fell outside the region."""
        self._room += np.bincount(simulation, minlength=self._room.size) * ~self.stopped


class Cascade:
    """Simulates one window. The history's expected aftershocks are worked out once, here."""

    def __init__(
        self,
        parameters: Parameters,
        setting: Setting,
        background: BackgroundSampler,
        max_events: int,
    ) -> None:
        self._parameters = parameters
        self._setting = setting
        self._place_background = background
        self._max_events = max_events
        self._span = setting.window.days
        self._table = tail_table(*parameters.omori)
        self._background_mean = 10**parameters.log10_mu * setting.region.area * self._span
        self._age = -setting.window.elapsed(setting.catalog.time)
        expected = self._expected(setting.catalog.magnitude, self._age, self._age + self._span)
        self._history_cumulative = np.cumsum(expected * (1 + setting.xi(parameters.alpha)))

    def __call__(self, count: int, rng: np.random.Generator) -> Simulations:
        budget = _Budget(count, self._max_events)
        roots = [self._background(count, budget, rng), self._from_history(count, budget, rng)]
        generations = [_joined(roots)]
        while generations[-1].simulation.size:
            generations.append(self._next_generation(generations[-1], budget, rng))
        return Simulations(**_joined(generations)._asdict(), stopped=budget.stopped)

    def _expected(self, magnitude: Floats, start: Floats, end: Floats) -> Floats:
        """Direct aftershocks on the whole plane, between two lags."""
        in_time = integrals(self._table, table_position(start), table_position(end))
        return self._parameters.productivity(magnitude - self._setting.threshold) * in_time

    def _magnitudes(self, size: int, rng: np.random.Generator) -> Floats:
        return np.minimum(self._setting.magnitudes.sample(size, rng), self._setting.max_magnitude)

    def _background(self, count: int, budget: _Budget, rng: np.random.Generator) -> _Events:
        simulation = _share_out(self._background_mean, count, budget, rng)
        size = simulation.size
        longitude, latitude = self._place_background(size, rng)
        days = self._span * rng.random(size)
        return _Events(simulation, days, longitude, latitude, self._magnitudes(size, rng))

    def _from_history(self, count: int, budget: _Budget, rng: np.random.Generator) -> _Events:
        total = float(self._history_cumulative[-1:].sum())
        simulation = _share_out(total, count, budget, rng)
        # Uniform draws that come sorted make the search cheap; the shuffle restores independence.
        arrivals = np.cumsum(rng.standard_exponential(simulation.size + 1))
        parent = np.searchsorted(self._history_cumulative, arrivals[:-1] / arrivals[-1] * total)
        rng.shuffle(simulation)
        span = np.full(parent.size, self._span)
        days = sample_delays(self._age[parent], span, *self._parameters.omori, rng)
        past = self._setting.catalog
        epicentres = past.longitude[parent], past.latitude[parent]
        return self._scatter(
            _Events(simulation, days, *epicentres, past.magnitude[parent]), budget, rng
        )

    def _next_generation(
        self, parents: _Events, budget: _Budget, rng: np.random.Generator
    ) -> _Events:
        left = np.maximum(self._span - parents.days, 0)
        mean = self._expected(parents.magnitude, np.zeros(left.size), left)
        parent = np.repeat(np.arange(left.size), budget.draw(mean, parents.simulation, rng))
        children = parents.take(parent)
        delay = sample_delays(0.0, left[parent], *self._parameters.omori, rng)
        return self._scatter(children._replace(days=children.days + delay), budget, rng)

    def _scatter(self, children: _Events, budget: _Budget, rng: np.random.Generator) -> _Events:
        """Move children from their parents' places, and give them magnitudes of their own."""
        size = children.simulation.size
        spread = self._parameters.spread(children.magnitude - self._setting.threshold)
        # P(R > r) = (1 + r² / D)^-ρ. The limit avoids overflow, far past the antipode.
        exponent = np.minimum(rng.standard_exponential(size) / self._parameters.rho, 200)
        distance = np.sqrt(spread * np.expm1(exponent))
        x, y = displace(children.longitude, children.latitude, distance, rng.random(size))
        inside = self._setting.region.contains(longitude=x, latitude=y)
        budget.refund(children.simulation[~inside])
        moved = children._replace(longitude=x, latitude=y, magnitude=self._magnitudes(size, rng))
        return moved.take(np.flatnonzero(inside))


def _share_out(mean: float, count: int, budget: _Budget, rng: np.random.Generator) -> Integers:
    """The catalogue of each event, when each of `count` catalogues has a Poisson number."""
    catalogues = np.arange(count)
    return np.repeat(catalogues, budget.draw(np.full(count, mean), catalogues, rng))

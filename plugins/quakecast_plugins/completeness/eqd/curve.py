"""Thresholds that change from one level to another with the events' index."""

from typing import NamedTuple

import numpy as np

from quakecast.plugin import Floats, Integers, Times


class Curve(NamedTuple):
    """v(τ) = after + (before - after) Φ((centre - τ) / width) (Varty et al. 2021, section 6.2).

    With a `width` of 0 it is a step: `before` up to and including the event `centre`.
    """

    before: float
    after: float
    centre: float
    width: float

    def at(self, index: Integers) -> Floats:
        """The threshold at these events, which are counted from 1."""
        from scipy.special import ndtr

        if self.width == 0:
            return np.where(index <= self.centre, self.before, self.after)
        # Rounding makes the far ends exactly level, and a level costs the likelihood one term.
        share = np.round(ndtr((self.centre - index) / self.width), 6)
        return np.where(share == 1, self.before, self.after + (self.before - self.after) * share)


def event_index(fitted: Times, times: Times) -> Integers:
    """For each time, how many of the `fitted` events have happened by then.

    Simultaneous events share an index, and earlier times take the first event's.
    """
    return np.asarray(np.searchsorted(fitted, np.maximum(times, fitted[0]), side="right"))

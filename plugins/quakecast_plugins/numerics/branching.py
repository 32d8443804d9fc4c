"""Draws the parents of one generation of a branching process."""

import math

import numpy as np
from numpy.typing import NDArray

from quakecast_plugins.numerics.compiled import compiled
from quakecast_plugins.numerics.sphere import Floats

Integers = NDArray[np.int64]


@compiled
def _poisson(mean: float, rng: np.random.Generator) -> int:
    """By inversion, which for the usual small mean needs one draw and no exponential."""
    if mean > 10:
        return int(rng.poisson(min(mean, 1e15)))
    draw = rng.random()
    if draw < 1 - mean:
        return 0
    count, term = 0, math.exp(-mean)
    while draw >= term > 0:
        draw -= term
        count += 1
        term *= mean / count
    return count


@compiled
def draw_parents(
    mean: Floats,
    catalog: Integers,
    room: Integers,
    stopped: NDArray[np.bool_],
    rng: np.random.Generator,
) -> Integers:
    """Each parent's position, repeated for each of its Poisson number of children.

    Children use up the `room` of their `catalog`; one that has too little is marked `stopped`.
    """
    counts = np.empty(mean.size, np.int64)
    for i in range(mean.size):
        wanted, owner = _poisson(mean[i], rng), catalog[i]
        if wanted > room[owner]:
            wanted, stopped[owner] = room[owner], True
        counts[i] = wanted
        room[owner] -= wanted
    parents = np.empty(counts.sum() + 1, np.int64)
    place = 0
    for i in range(mean.size):
        # Writing before looking spares a branch that no processor could predict.
        parents[place] = i
        for further in range(1, counts[i]):
            parents[place + further] = i
        place += counts[i]
    return parents[:-1]


@compiled
def draw_by_weight(cumulative: Floats, size: int, rng: np.random.Generator) -> Integers:
    """`size` independent positions, in rising order, for weights that sum to `cumulative`."""
    arrivals = np.cumsum(rng.standard_exponential(size + 1))
    chosen = np.empty(size, np.int64)
    position = 0
    for i in range(size):
        level = arrivals[i] / arrivals[size] * cumulative[-1]
        while cumulative[position] < level:
            position += 1
        chosen[i] = position
    return chosen

"""The sum of the ETAS kernel over all pairs of events: the inner loop of the E step.

The kernel is equation 3 of Mizrahi et al. (2021),
g = amplitude · exp(-t / τ) · (t + c)^(-1 - ω) · (r² + D)^(-1 - ρ).
Lags and distances are formed in double precision and the rest in single, 8 or 16 pairs at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakecast_plugins.numerics.compiled import vectorised
from quakecast_plugins.numerics.pairs import Pairs
from quakecast_plugins.numerics.simd_math import exp32, f32, log32
from quakecast_plugins.numerics.sphere import Floats, to_squared_arcs
from quakecast_plugins.numerics.threads import map_parts

Singles = NDArray[np.float32]

# Pairs to a pass: few enough to stay in the first-level cache.
_TILE = 512
_LOG_AMPLITUDE, _SPREAD, _EXCESS, _INFLATION = range(4)


class Moments(NamedTuple):
    """Sums over pairs, weighted by p (1 + ζ), where u = c / (t + c) and v = D / (r² + D).

    They give the pair terms of the M step, with their first and second derivatives in ln c and
    ln D; m is the source's magnitude above the threshold.
    """

    lag: float
    log_lag: float
    u: float
    u_curvature: float
    log_distance: float
    v: float
    v_m: float
    v_curvature: float
    v_curvature_m: float
    v_curvature_mm: float


_MOMENTS = len(Moments._fields)


class Kernel(NamedTuple):
    """Equation 3 for each source.

    Attributes:
        sources: Rows ln(k0 e^(a m)), D, m and 1 + ξ.
    """

    sources: Singles
    c: float
    omega: float
    tau: float
    rho: float


def sum_pairs(
    pairs: Pairs, kernel: Kernel, background: Floats, weight: Floats, threads: int
) -> tuple[Floats, Floats, Moments]:
    """Each target's intensity Λ, each source's l̂ (equation 13), and the moments.

    `background` is the background intensity at each target and `weight` its 1 + ζ.
    """
    intensity = np.empty(background.size)
    offspring, moments = np.zeros(pairs.days.size), np.zeros(_MOMENTS)

    def run(first: int, last: int) -> tuple[Floats, Floats]:
        return _sum_targets(pairs, kernel, background, weight, first, last, intensity)

    for part_offspring, part_moments in map_parts(run, pairs.visits, threads):
        offspring += part_offspring
        moments += part_moments
    return intensity, offspring, Moments(*moments.tolist())


@vectorised
def _sum_targets(
    pairs: Pairs,
    kernel: Kernel,
    background: Floats,
    weight: Floats,
    first: int,
    last: int,
    intensity: Floats,
) -> tuple[Floats, Floats]:
    offspring, moments = np.zeros(pairs.days.size), np.zeros(_MOMENTS)
    rates = np.empty(pairs.days.size, np.float32)
    tile = np.empty((6, _TILE), np.float32)
    sums = np.empty(_MOMENTS)
    listed = pairs.starts.size > 0
    for target in range(first, last):
        count, total = pairs.visits[target], background[target]
        sums[:] = 0
        for begin in range(0, count, _TILE):
            size = min(_TILE, count - begin)
            if listed:
                _load_listed(pairs, kernel.sources, target, begin, size, tile)
            else:
                _load_run(pairs, kernel.sources, target, begin, size, tile)
            to_squared_arcs(tile[5, :size], pairs.wide)
            total += _add_tile(tile, kernel, rates[begin : begin + size], sums)
        intensity[target] = total
        share = weight[target] / total
        for k in range(_MOMENTS):
            moments[k] += share * sums[k]
        if listed:
            sources = pairs.sources[pairs.starts[target] :]
            for i in range(count):
                offspring[sources[i]] += share * rates[i]
        else:
            for i in range(count):
                offspring[i] += share * rates[i]
    return offspring, moments


@vectorised
def _load_run(
    pairs: Pairs, sources: Singles, target: int, begin: int, size: int, tile: Singles
) -> None:
    """Fill the tile with the rows of `sources`, the lag and the squared chord."""
    for row in range(4):
        values, copy = sources[row, begin:], tile[row]
        for i in range(size):
            copy[i] = values[i]
    j = pairs.first_target + target
    now, here = pairs.days[j], (pairs.points[0, j], pairs.points[1, j], pairs.points[2, j])
    days, lag, squared = pairs.days[begin:], tile[4], tile[5]
    x, y, z = pairs.points[0, begin:], pairs.points[1, begin:], pairs.points[2, begin:]
    for i in range(size):
        lag[i] = now - days[i]
        squared[i] = (x[i] - here[0]) ** 2 + (y[i] - here[1]) ** 2 + (z[i] - here[2]) ** 2
    if pairs.reach.size:
        reach, log_amplitude = pairs.reach[begin:], tile[_LOG_AMPLITUDE]
        for i in range(size):
            log_amplitude[i] = log_amplitude[i] if squared[i] <= f32(reach[i]) else f32(-1e9)


@vectorised
def _load_listed(
    pairs: Pairs, sources: Singles, target: int, begin: int, size: int, tile: Singles
) -> None:
    """`_load_run` for sources that are listed."""
    j = pairs.first_target + target
    days, x, y, z = pairs.days, pairs.points[0], pairs.points[1], pairs.points[2]
    now, here = days[j], (x[j], y[j], z[j])
    listed = pairs.sources[pairs.starts[target] + begin :]
    for k in range(size):
        i = listed[k]
        for row in range(4):
            tile[row, k] = sources[row, i]
        tile[4, k] = now - days[i]
        tile[5, k] = (x[i] - here[0]) ** 2 + (y[i] - here[1]) ** 2 + (z[i] - here[2]) ** 2


@vectorised
def _add_tile(tile: Singles, kernel: Kernel, rates: Singles, sums: Floats) -> float:
    """Write each pair's g to `rates`, add to the moments, and return Σ g (1 + ξ)."""
    log_amplitude, spread = tile[_LOG_AMPLITUDE], tile[_SPREAD]
    excess, inflation, lag, squared = tile[_EXCESS], tile[_INFLATION], tile[4], tile[5]
    c, decay = f32(kernel.c), f32(1 / kernel.tau)
    time_power, space_power = f32(1 + kernel.omega), f32(1 + kernel.rho)
    total = s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = s8 = s9 = f32(0)
    for i in range(rates.size):
        later, farther = lag[i] + c, squared[i] + spread[i]
        log_lag, log_distance = log32(later), log32(farther)
        g = exp32(
            log_amplitude[i] - time_power * log_lag - space_power * log_distance - decay * lag[i]
        )
        rates[i] = g
        total += g * inflation[i]
        u, v, m = c / later, spread[i] / farther, excess[i]
        g_u, g_v = g * u, g * v
        curvature = g_v - g_v * v
        s0 += g * lag[i]
        s1 += g * log_lag
        s2 += g_u
        s3 += g_u - g_u * u
        s4 += g * log_distance
        s5 += g_v
        s6 += g_v * m
        s7 += curvature
        s8 += curvature * m
        s9 += curvature * m * m
    for k, value in enumerate((s0, s1, s2, s3, s4, s5, s6, s7, s8, s9)):
        sums[k] += value
    return float(total)

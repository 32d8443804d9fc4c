"""Equations 2 and 3 of Varty et al. (2021), and the EQD metrics, written as they are printed."""

import numpy as np
from scipy import optimize, special, stats

from quakecast.plugin import MagnitudeSample


def tail(excess, scale, shape):
    """The survival function, also below 0."""
    y = np.divide(excess, scale)
    with np.errstate(all="ignore"):
        return (
            np.exp(-y) if shape == 0 else np.exp(-special.log1p(np.maximum(shape * y, -1)) / shape)
        )


def weights(sample, scale, shape):
    x, v, half = sample.values, sample.thresholds, sample.bin_width / 2
    if sample.all_exceed or half == 0:
        return np.ones(x.size)
    low, floor, high = tail(
        np.array([np.maximum(v, x - half), x - half, x + half]) - sample.threshold, scale, shape
    )
    return (low - high) / (floor - high)


def log_likelihood(sample, scale, shape):
    x, v, half = sample.values, sample.thresholds, sample.bin_width / 2
    own_scale = scale + shape * (v - sample.threshold)
    if own_scale.min() <= 0:
        return -np.inf
    with np.errstate(all="ignore"):
        low = tail(np.maximum(v, x - half) - v, own_scale, shape)
        chance = (
            low - tail(x + half - v, own_scale, shape) if half else low ** (1 + shape) / own_scale
        )
        total = np.sum(weights(sample, scale, shape) * np.log(chance))
    return total if np.isfinite(total) else -np.inf


def maximum(sample, *starts):
    """The best log-likelihood, scale and shape that a simplex search finds from `starts`."""

    def loss(point):
        return min(-log_likelihood(sample, np.exp(point[0]), point[1]), 1e300)

    options = {"bounds": [(None, None), (-0.999, 20)], "options": {"xatol": 1e-6, "fatol": 1e-9}}
    runs = [
        optimize.minimize(loss, [np.log(scale), shape], method="Nelder-Mead", **options)
        for scale, shape in starts
    ]
    best = min(runs, key=lambda run: run.fun)
    return -best.fun, np.exp(best.x[0]), best.x[1]


def observed(rng, size, shape, levels, width, scale=0.5):
    """`size` rounded values from a bin below `levels`, which hold in turn, and their thresholds."""
    start = min(levels) - width
    exact = stats.genpareto.ppf(rng.random(size), shape, start, scale - shape * width)
    values = np.round(np.round(exact / width) * width, 10) if width else exact
    return values, np.asarray(levels, dtype=float)[np.arange(size) * len(levels) // size]


def sample_of(values, thresholds, width, **others):
    kept = values + width / 2 > thresholds + 1e-9 * width
    return MagnitudeSample(
        values=values[kept],
        thresholds=thresholds[kept],
        threshold=thresholds.min(),
        bin_width=width,
        all_thresholds=thresholds,
        **others,
    )


def probabilities(points):
    return np.arange(1, points + 1) / (points + 1)


def murphy_distance(resample, scale, shape, points):
    """d_b(u) of Murphy et al. (2024, equation 2)."""
    p = probabilities(points)
    return np.abs(stats.genpareto.ppf(p, shape, 0, scale) - np.quantile(resample, p)).mean()


def varty_distances(margins, points):
    """d(q,1), d(q,2), d(p,1) and d(p,2) of section 4.3."""
    p = probabilities(points)
    gap = -np.log(1 - p) - np.quantile(margins, p)
    miss = p - (margins <= -np.log(1 - p)[:, None]).mean(axis=1)
    weight = (p * (1 - p) / np.sqrt(margins.size)) ** -0.5
    return np.mean([np.abs(gap), gap**2, weight * np.abs(miss), weight * miss**2], axis=1)


def simulated(rng, sample, scale, shape, size):
    """The loop of Algorithm 1."""
    levels, u, width = sample.observed_thresholds, sample.threshold, sample.bin_width
    rate = tail(levels - u, scale, shape)
    v = rng.choice(levels, size, p=rate / rate.sum())
    exact = v + (scale + shape * (v - u)) * (rng.random(size) ** -shape - 1) / shape
    values = np.round(exact / width) * width if width else exact
    return MagnitudeSample(
        values=values, thresholds=v, threshold=u, bin_width=width, all_exceed=True
    )


def margins(rng, sample, scale, shape):
    """Algorithm 2. A value beyond the end point has an infinite margin."""
    x, v, half, u = sample.values, sample.thresholds, sample.bin_width / 2, sample.threshold
    with np.errstate(all="ignore"):
        kept = ~(rng.random(x.size) > weights(sample, scale, shape))
        start, low, high = tail(np.array([v, np.maximum(v, x - half), x + half]) - u, scale, shape)
        return -np.log(rng.uniform(high, low) / start)[kept]

"""PETAI as Mizrahi, Nandan and Wiemer (2021) write it. It imports nothing from quakecast."""

import numpy as np
from scipy import special, stats

from plain_etas import aftershocks, time_tail


def omori(theta, lag):
    c, tau = 10**theta.log10_c, 10**theta.log10_tau
    return np.exp(-lag / tau) / (lag + c) ** (1 + theta.omega)


def xi(blocking, alpha, beta):
    """Equation 18."""
    kappa = -alpha / beta
    return 1 / ((kappa + 1) * special.beta(kappa + 1, blocking + 1)) - 1


def pair_rates(theta, days, excess, at):
    """What each event (a column) adds to the rate at each time (a row)."""
    lag = at[:, None] - days
    strength = aftershocks(theta, excess) / time_tail(theta, 0.0)
    return np.where(lag > 0, strength * omori(theta, np.abs(lag)), 0)


def rates(theta, days, excess, area, t_r, beta):
    """λ and ξ at the events: equations 26 and 18 in turn, until nothing changes."""
    pairs, inflation = pair_rates(theta, days, excess, days), np.zeros(days.size)
    for _ in range(days.size + 1):
        rate = 10**theta.log10_mu * area + pairs @ (1 + inflation)
        previous, inflation = inflation, xi(t_r * rate, theta.alpha, beta)
        if np.abs(inflation - previous).max() < 1e-11:
            return rate, inflation
    raise AssertionError("the plain iteration did not converge")


def detection(excess, blocking, beta):
    """Equation 17."""
    return stats.expon.cdf(beta * excess) ** blocking


def detected_share(excess, width, blocking, beta):
    """Of the events in a bin: equation 17 averaged over it with the Gutenberg-Richter law."""
    low, high = (stats.expon.cdf(beta * (excess + side * width / 2)) for side in (-1, 1))
    return (high ** (blocking + 1) - low ** (blocking + 1)) / (blocking + 1) / (high - low)


def log_likelihood(excess, width, blocking, beta):
    """Of rounded magnitudes, given that each was detected."""
    in_bin = stats.expon.sf(beta * (excess - width / 2)) * -np.expm1(-beta * width)
    return np.log(in_bin * detected_share(excess, width, blocking, beta) * (blocking + 1)).sum()

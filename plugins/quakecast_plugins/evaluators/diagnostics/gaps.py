"""Whether large events come independently among the others (Varty et al. 2021, appendix A)."""

import numpy as np
import xarray as xr

from quakecast.plugin import Floats

# The shares of the events that count as large; the paper's levels are near these.
_SHARES = np.array([0.6, 0.5, 0.4])
_LONGEST = 20


def gaps(values: Floats, level: float) -> xr.Dataset:
    """How often each number of smaller events separates two that reach a magnitude.

    If magnitudes are independent the numbers are geometric. The p-value is the exact chance that
    a random order has as many large events side by side.
    """
    from scipy import stats

    large = np.unique(np.quantile(values, 1 - _SHARES, method="higher"))
    large = large[large > values.min()]
    length = np.arange(_LONGEST + 1)
    observed = np.zeros((large.size, length.size), dtype=np.int64)
    band, p_value = np.zeros((2, *observed.shape)), np.ones(large.size)
    for row, magnitude in enumerate(large):
        between = np.diff(np.flatnonzero(values >= magnitude)) - 1
        if between.size:
            observed[row] = np.bincount(between, minlength=length.size)[: length.size]
            chance = stats.geom.pmf(length + 1, 1 / (1 + between.mean()))
            band[:, row] = stats.binom.interval(level, between.size, chance)
            arrangements = stats.hypergeom(values.size, between.size, between.size + 1)
            p_value[row] = arrangements.sf(observed[row, 0] - 1)
    dims = ("large_from", "gap")
    return xr.Dataset(
        {
            "gap_frequency": (dims, observed),
            "gap_lower": (dims, band[0]),
            "gap_upper": (dims, band[1]),
            "clustering_p_value": ("large_from", p_value),
        },
        coords={"large_from": large, "gap": length},
        attrs={"reported": "large_from"},
    )

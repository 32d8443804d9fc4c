"""The option m_max, which several magnitude models have."""

import numpy as np

from quakecast.plugin import Floats, QuakecastError, edge_at_or_above


def upper_edge(
    plugin: str, m_max: float | None, bin_width: float, values: Floats | None = None
) -> float | None:
    """The continuous bound for the last bin's centre `m_max`, which no value may exceed."""
    if m_max is None:
        return None
    upper = float(edge_at_or_above(m_max, bin_width))
    if values is not None and values.max(initial=-np.inf) > upper:
        raise QuakecastError(
            f"The catalogue has a magnitude of {values.max():g}, above {plugin}'s "
            f"m_max={m_max:g}. Raise m_max."
        )
    return upper

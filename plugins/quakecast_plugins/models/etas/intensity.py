"""The ETAS rate at each event of a period, from all events before it (equations 2 and 16).

Aftershocks are counted over the whole plane, as in the fit and in the EarthquakeNPP benchmark.
"""

import numpy as np

from quakecast.plugin import Floats, Intensity, Setting
from quakecast_plugins.models.etas.expectation import Expectation
from quakecast_plugins.models.etas.parameters import Parameters
from quakecast_plugins.numerics.omori import integrals, table_position, tail_table
from quakecast_plugins.numerics.rates import event_rates


def etas_intensity(
    parameters: Parameters, setting: Setting, relative_background: Floats, threads: int
) -> Intensity:
    """With every pair of events, whatever the cutoff of the fit."""
    triggering, span = parameters.triggering(setting), setting.window.days
    strength = triggering.productivity * (1 + setting.xi(parameters.alpha))
    days = setting.window.elapsed(setting.catalog.time)
    rate, _ = event_rates(
        days, strength, triggering.background, triggering.amplitudes, triggering.decays, 0.0, 0.0
    )
    lags = table_position(np.maximum(-days, 0)), table_position(span - days)
    triggered = np.sum(strength * integrals(tail_table(*parameters.omori), *lags))
    density = np.empty(0)
    if len(setting.targets):
        density = Expectation(setting, None, threads)(parameters, relative_background).intensity
    return Intensity(
        density=density,
        rate=rate[setting.first_target :],
        expected=float(triggering.background * span + triggered),
    )

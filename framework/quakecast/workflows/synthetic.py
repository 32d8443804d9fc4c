"""Models from given parameters, and synthetic catalogues, which continue nothing."""

from dataclasses import replace

import numpy as np

from quakecast import defaults
from quakecast.catalog.catalog import Catalog
from quakecast.catalog.region_spec import RegionLike, parse_region
from quakecast.catalog.times import TimeLike, Window
from quakecast.errors import QuakecastError
from quakecast.plugin.completeness import Observations
from quakecast.plugin.magnitudes import MagnitudeModel
from quakecast.plugin.model import ForecastModel
from quakecast.plugin.registry import resolve
from quakecast.plugin.setting import Setting
from quakecast.workflows.checks import check_max_magnitude, warn_if_supercritical
from quakecast.workflows.fit_result import Fit
from quakecast.workflows.magnitude_recipe import choose_completeness
from quakecast.workflows.opening import open_fit
from quakecast.workflows.recipe import Recipe
from quakecast.workflows.running import PathLike, running, whole_number
from quakecast.workflows.selection import check_bin_width
from quakecast.workflows.simulated import finish

_NOTHING = Catalog(magnitude=[], time=np.empty(0, "datetime64[us]"), longitude=[], latitude=[])
# An assumed model has seen no events, so its period comes before any forecast's.
_BEFORE_ALL = Window("0001-01-01", "0001-01-02")


def assume(
    model: str | ForecastModel,
    *,
    magnitudes: str | MagnitudeModel,
    mc: float,
    region: RegionLike,
    bin_width: float = defaults.BIN_WIDTH,
    max_magnitude: float = defaults.MAX_MAGNITUDE,
) -> Fit:
    """A `Fit` made of given parameters, to simulate or to forecast with.

    Args:
        model: A SPEC or plugin that states every parameter.
        magnitudes: Likewise, such as ``"exponential:b=1"``.
        mc: The reference magnitude of those parameters.
        region: Where the model's events happen.
        bin_width: Magnitudes are rounded to this.
        max_magnitude: Larger magnitudes are set to this.
    """
    check_bin_width(bin_width)
    recipe = Recipe(
        completeness=choose_completeness(mc, None),
        magnitudes=resolve(MagnitudeModel, magnitudes),
        model=resolve(ForecastModel, model),
        max_magnitude=float(max_magnitude),
    )
    recipe.check(bin_width)
    with running(seed=defaults.SEED) as run:
        observations = Observations(catalog=_NOTHING, window=_BEFORE_ALL, bin_width=bin_width)
        completeness = recipe.completeness.fit(observations, run.context)
    check_max_magnitude(max_magnitude, _NOTHING, completeness.threshold)
    return Fit(
        model=recipe.model.given(completeness.threshold),
        setting=Setting(
            catalog=_NOTHING,
            region=parse_region(region),
            window=_BEFORE_ALL,
            bin_width=float(bin_width),
            completeness=completeness,
            magnitudes=recipe.magnitudes.given(completeness.threshold, bin_width),
            max_magnitude=recipe.max_magnitude,
        ),
        specs={kind: plugin.spec for kind, plugin in recipe.plugins.items()},
        history_start=_BEFORE_ALL.start,
    )


def simulate(
    fit: Fit | PathLike,
    *,
    start: TimeLike,
    end: TimeLike,
    max_events: int = 10_000_000,
    seed: int = defaults.SEED,
) -> Catalog:
    """One complete synthetic catalogue (Text S1 of Mizrahi et al. 2021).

    It has no history, so its first years lack aftershocks: start early, and select the rest.

    Args:
        fit: A fit, the store of one, or what `assume` returns.
        start: The start of the catalogue.
        end: Its end.
        max_events: A catalogue that would have more events is an error.
        seed: The same seed gives the same catalogue.
    """
    truth = open_fit(fit)
    setting = replace(truth.setting, catalog=_NOTHING, window=Window(start, end))
    with running(seed=seed) as run:
        warn_if_supercritical(truth.branching_ratio, run.context.warn)
        rng = run.context.child("synthetic").rng
        raw = truth.model.simulate(
            setting, 1, rng, max_events=whole_number("max_events", max_events)
        )
        if raw.stopped is not None and raw.stopped.any():
            raise QuakecastError(
                f"The catalogue grew past max_events, {max_events:,}; the model's branching ratio "
                f"is {truth.branching_ratio:.3g}. Shorten the period, raise mc, or raise "
                "max_events."
            )
    events = finish(raw, 1, setting)
    return Catalog(
        time=events.time,
        longitude=events.longitude,
        latitude=events.latitude,
        magnitude=events.magnitude,
    )

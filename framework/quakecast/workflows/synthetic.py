"""Synthetic catalogues, which continue nothing."""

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
from quakecast.workflows.fit import warn_if_supercritical
from quakecast.workflows.fit_result import Fit
from quakecast.workflows.recipe import check_max_magnitude, choose_completeness
from quakecast.workflows.run import running, whole_number
from quakecast.workflows.selection import check_bin_width
from quakecast.workflows.simulated import finish

_NOTHING = Catalog(magnitude=[], time=np.empty(0, "datetime64[us]"), longitude=[], latitude=[])


def simulate(
    model: Fit | str | ForecastModel,
    *,
    start: TimeLike,
    end: TimeLike,
    region: RegionLike | None = None,
    mc: float | None = None,
    magnitudes: str | MagnitudeModel | None = None,
    bin_width: float | None = None,
    max_magnitude: float | None = None,
    max_events: int = 10_000_000,
    seed: int = defaults.SEED,
) -> Catalog:
    """One complete synthetic catalogue (Text S1 of Mizrahi et al. 2021).

    It has no history, so its first years lack aftershocks: start early, and select the rest.

    Args:
        model: A fit, or a SPEC or plugin that states every parameter. The latter also needs
            `region`, `mc` and `magnitudes`, such as ``"exponential:b=1"``.
        start: The start of the catalogue.
        end: Its end.
        bin_width: Magnitudes are rounded to this. By default 0.1.
        max_magnitude: Larger magnitudes are set to this. By default 10, or the fit's.
        max_events: A catalogue that would have more events is an error.
        seed: The same seed gives the same catalogue.
    """
    window = Window(start, end)
    with running(seed=seed) as run:
        if isinstance(model, Fit):
            if any(value is not None for value in (region, mc, magnitudes, bin_width)):
                raise QuakecastError("A fit has its own region, mc, magnitudes and bin_width.")
            fitted, setting = model.model, replace(model.setting, catalog=_NOTHING, window=window)
        elif region is None or mc is None or magnitudes is None:
            raise QuakecastError("To simulate without a fit, give region, mc and magnitudes.")
        else:
            width = defaults.BIN_WIDTH if bin_width is None else bin_width
            check_bin_width(width)
            observations = Observations(catalog=_NOTHING, window=window, bin_width=width)
            completeness = choose_completeness(mc, None).fit(observations, run.context)
            fitted = resolve(ForecastModel, model).given(completeness.threshold)
            setting = Setting(
                catalog=_NOTHING,
                region=parse_region(region),
                window=window,
                bin_width=width,
                completeness=completeness,
                magnitudes=resolve(MagnitudeModel, magnitudes).given(completeness.threshold, width),
                max_magnitude=defaults.MAX_MAGNITUDE,
            )
        if max_magnitude is not None:
            setting = replace(setting, max_magnitude=float(max_magnitude))
        check_max_magnitude(setting.max_magnitude, _NOTHING, setting.threshold)
        ratio = fitted.branching_ratio(setting)
        warn_if_supercritical(ratio, run)
        rng = run.context.child("synthetic").rng
        raw = fitted.simulate(setting, 1, rng, max_events=whole_number("max_events", max_events))
        if raw.stopped is not None and raw.stopped.any():
            raise QuakecastError(
                f"The catalogue grew past max_events, {max_events:,}; the model's branching ratio "
                f"is {ratio:.3g}. Shorten the period, raise mc, or raise max_events."
            )
        events = finish(raw, 1, setting)
        return Catalog(
            time=events.time,
            longitude=events.longitude,
            latitude=events.latitude,
            magnitude=events.magnitude,
        )

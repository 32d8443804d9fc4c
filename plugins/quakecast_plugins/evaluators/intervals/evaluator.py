"""The `confidence-interval` plugin: its options, and the dataset that it gives."""

from typing import ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from quakecast.plugin import Context, Evaluator, MagnitudeSubject, Subject, as_refits
from quakecast_plugins.evaluators.intervals.bootstrap import double_bootstrap, single_bootstrap
from quakecast_plugins.evaluators.intervals.figures import ReturnLevels


class ConfidenceInterval(Evaluator):
    """Bootstrap intervals for the parameters and the return levels of any magnitude law."""

    name: ClassVar[str] = "confidence-interval"
    subjects: ClassVar[tuple[type[Subject], ...]] = (MagnitudeSubject,)

    method: Literal["parametric", "fixed", "binomial", "double"] = "parametric"
    """Varty's bootstrap, or Murphy's Algorithm 1 (fixed), 1b (binomial) or 2 (double)."""
    level: float = Field(0.95, gt=0, lt=1)
    """The intended coverage."""
    replicates: int | None = Field(None, ge=20, le=10_000_000)
    """By default 1,000; for method=double, 200 for each resample."""
    outer: int = Field(200, ge=2, le=100_000)
    """The resamples of method=double, each with a threshold of its own."""
    events: tuple[PositiveFloat, ...] = (100, 1000)
    """Return levels that one in so many events exceeds."""
    above: float | None = None
    """Those events are counted above this magnitude; by default the lowest threshold."""
    years: tuple[PositiveFloat, ...] = ()
    """Return levels that are exceeded once in so many years."""
    per_year: PositiveFloat | None = None
    """Observed values in a year, for a sample without times."""
    probabilities: tuple[PositiveFloat, ...] = ()
    """Quantiles that this share of all observed values exceeds."""

    def evaluate(self, subject: Subject, context: Context) -> xr.Dataset:
        assert isinstance(subject, MagnitudeSubject)
        sample, law = subject.sample, subject.distribution
        above = sample.threshold if self.above is None else self.above
        levels = ReturnLevels(self.events, above, self.years, self.probabilities, self.per_year)
        levels.check(sample)
        estimates = levels(as_refits([law]), law.weights(sample).sum(keepdims=True), subject)
        if self.method == "double":
            estimates["threshold"] = np.array([sample.threshold])
            drawn = double_bootstrap(subject, levels, self.outer, self.replicates or 200, context)
        else:
            drawn = single_bootstrap(subject, self.method, levels, self.replicates or 1000, context)
        failed = drawn.report_failures(context)
        values = np.column_stack([drawn.columns[name] for name in estimates])
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        # No interpolation, which an infinite figure would turn into NaN.
        lower, upper = np.nanquantile(values, tails, axis=0, method="inverted_cdf")
        return xr.Dataset(
            {
                "method": self.method,
                "level": self.level,
                "replicates": drawn.count,
                "failed": failed,
                "estimate": ("figure", np.concatenate(list(estimates.values()))),
                "lower": ("figure", lower),
                "upper": ("figure", upper),
                "replicate_value": (("replicate", "figure"), values),
            },
            coords={"figure": list(estimates)},
            attrs={"reported": "figure"},
        )

"""The `diagnostics` plugin: the plots that judge a magnitude law, as data."""

from typing import ClassVar

import xarray as xr
from pydantic import Field

from quakecast.plugin import Context, Evaluator, MagnitudeSubject, Subject
from quakecast_plugins.evaluators.diagnostics.bands import bands
from quakecast_plugins.evaluators.diagnostics.gaps import gaps
from quakecast_plugins.evaluators.diagnostics.stability import stability


class Diagnostics(Evaluator):
    """PP and QQ plots, parameter stability, and checks of stationarity and independence."""

    name: ClassVar[str] = "diagnostics"
    subjects: ClassVar[tuple[type[Subject], ...]] = (MagnitudeSubject,)

    replicates: int = Field(200, ge=20, le=100_000)
    """For each band."""
    level: float = Field(0.95, gt=0, lt=1)
    """The intended coverage of each band."""

    def evaluate(self, subject: Subject, context: Context) -> xr.Dataset:
        assert isinstance(subject, MagnitudeSubject)
        sample = subject.sample
        # Only above the highest threshold do all events share one law.
        alike = sample.values[
            sample.values - sample.bin_width / 2 >= sample.thresholds.max() - 1e-9
        ]
        parts = [
            bands(subject, self.replicates, self.level, context),
            stability(subject, self.replicates, self.level, context),
            gaps(alike, self.level),
        ]
        return xr.merge(parts, combine_attrs="no_conflicts")

"""The plugins of a fit, and the order in which they are fitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from quakecast import defaults
from quakecast.catalog.binning import reaches
from quakecast.catalog.catalog import Catalog
from quakecast.errors import QuakecastError
from quakecast.plugin.base import Combination, Plugin
from quakecast.plugin.completeness import Completeness, CompletenessModel, Observations
from quakecast.plugin.context import Context
from quakecast.plugin.evaluator import ModelSubject
from quakecast.plugin.magnitudes import MagnitudeModel, MagnitudeSample
from quakecast.plugin.model import ForecastModel
from quakecast.plugin.registry import resolve
from quakecast.plugin.result import Result
from quakecast.plugin.setting import Setting
from quakecast.workflows.selection import Selection

R = TypeVar("R", bound=Result)

# Below even the cracks of laboratory samples. Grids of magnitudes start at the threshold.
_LOWEST_THRESHOLD = -12


def choose_completeness(
    mc: float | None, completeness: str | CompletenessModel | None
) -> CompletenessModel:
    """The plugin that ``--mc`` or ``--completeness`` asks for, or the default."""
    if mc is None:
        spec = defaults.COMPLETENESS if completeness is None else completeness
        return resolve(CompletenessModel, spec)
    if completeness is not None:
        raise QuakecastError("Give --mc or --completeness, not both.")
    return resolve(CompletenessModel, defaults.constant_completeness(mc))


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How to get from selected events to a fitted model."""

    completeness: CompletenessModel
    magnitudes: MagnitudeModel
    model: ForecastModel
    max_magnitude: float

    @property
    def plugins(self) -> Mapping[str, Plugin]:
        """The plugins by kind."""
        return {p.kind: p for p in (self.completeness, self.magnitudes, self.model)}

    def options(self) -> dict[str, Any]:
        """The recipe for a store's provenance."""
        specs = {kind: plugin.spec for kind, plugin in self.plugins.items()}
        return specs | {"max_magnitude": float(self.max_magnitude)}

    def check(self, bin_width: float, *others: Plugin) -> None:
        """Let each plugin refuse the combination."""
        combination = Combination(
            completeness=self.completeness,
            magnitudes=self.magnitudes,
            model=self.model,
            bin_width=bin_width,
        )
        for plugin in (*self.plugins.values(), *others):
            plugin.check(combination)

    def fit(self, selection: Selection, context: Context) -> ModelSubject:
        """Completeness, then magnitudes, then the forecast model."""
        observations = selection.observations
        completeness = checked(self.completeness, self.completeness.fit(observations, context))
        sample = complete_sample(observations, completeness)
        check_max_magnitude(self.max_magnitude, selection.catalog, completeness.threshold)
        setting = Setting(
            catalog=selection.catalog[completeness.usable(selection.catalog, selection.bin_width)],
            region=selection.region,
            window=selection.window,
            bin_width=selection.bin_width,
            completeness=completeness,
            magnitudes=checked(self.magnitudes, self.magnitudes.fit(sample, context)),
            max_magnitude=float(self.max_magnitude),
        )
        if not len(setting.targets):
            raise _none_complete(observations, completeness)
        model = checked(self.model, self.model.fit(setting, context))
        return ModelSubject(setting=setting, model=model, repeat=_Repeat(self, selection))


@dataclass(frozen=True)
class _Repeat:
    recipe: Recipe
    selection: Selection

    def __call__(self, catalog: Catalog, context: Context) -> ModelSubject:
        like = self.selection
        events = catalog.select(region=like.region, start=like.history_start, end=like.window.end)
        return self.recipe.fit(replace(like, catalog=events.binned(like.bin_width)), context)


def complete_sample(observations: Observations, completeness: Completeness) -> MagnitudeSample:
    """The magnitudes to fit: those that were recorded completely, with their thresholds."""
    catalog, width = observations.catalog, observations.bin_width
    thresholds = completeness.complete_above(catalog, width)
    keep = reaches(catalog.magnitude, thresholds, width)
    if observations.window is not None:
        keep &= observations.window.contains(catalog.time)
    if not keep.any():
        raise _none_complete(observations, completeness)
    return MagnitudeSample(
        values=catalog.magnitude[keep],
        thresholds=thresholds[keep],
        threshold=completeness.threshold,
        bin_width=width,
    )


def _none_complete(observations: Observations, completeness: Completeness) -> QuakecastError:
    targets = observations.targets
    return QuakecastError(
        f"None of the {len(targets):,} selected events is above the completeness threshold "
        f"({completeness.threshold:g} at its lowest); the largest is "
        f"{np.max(targets.magnitude, initial=-np.inf):g}. Lower --mc, or widen the selection."
    )


def check_threshold(threshold: float) -> None:
    """Refuse a completeness that cannot be a magnitude."""
    if not threshold >= _LOWEST_THRESHOLD:
        raise QuakecastError(
            f"The completeness threshold, {threshold:g}, must be a magnitude of at least "
            f"{_LOWEST_THRESHOLD}. Check --mc or --completeness."
        )


def check_max_magnitude(max_magnitude: float, catalog: Catalog, threshold: float) -> None:
    """Refuse a cap that the catalogue contradicts."""
    check_threshold(threshold)
    largest = np.max(catalog.magnitude, initial=threshold)
    if not (largest <= max_magnitude and threshold < max_magnitude <= 12):
        raise QuakecastError(
            f"--max-magnitude ({max_magnitude:g}) must be at most 12, and above the completeness "
            f"and all magnitudes of the catalogue, which reach {largest:g}."
        )


def checked(plugin: Plugin, result: R) -> R:
    """`result`, unless a parameter of it is not a number."""
    if not isinstance(result, plugin.result_type()):
        raise QuakecastError(
            f"{plugin.name} returned a {type(result).__name__}, not the "
            f"{plugin.result_type().__name__} that its fit promises."
        )
    for name, value in result.parameters.items():
        if math.isnan(value):
            raise QuakecastError(f"The fit of {plugin.name} failed: its {name} is not a number.")
    return result

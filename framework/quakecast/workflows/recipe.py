"""The plugins of a forecast model's fit, and the order in which they are fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from quakecast.catalog.catalog import Catalog
from quakecast.plugin.base import Combination, Plugin
from quakecast.plugin.completeness import CompletenessModel
from quakecast.plugin.context import Context
from quakecast.plugin.evaluator import ModelSubject
from quakecast.plugin.magnitudes import MagnitudeModel
from quakecast.plugin.model import FittedModel, ForecastModel
from quakecast.plugin.setting import Setting
from quakecast.workflows.checks import check_max_magnitude, checked
from quakecast.workflows.joint import fit_jointly, no_triggering
from quakecast.workflows.magnitude_recipe import MagnitudeRecipe, none_complete
from quakecast.workflows.selection import Selection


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
        rate_method = getattr(self.model.result_type(), "triggering", None)
        if self.completeness.uses_triggering and rate_method is FittedModel.triggering:
            raise no_triggering(self.completeness.name, self.model.name)
        combination = Combination(
            completeness=self.completeness,
            magnitudes=self.magnitudes,
            model=self.model,
            bin_width=bin_width,
        )
        for plugin in (*self.plugins.values(), *others):
            plugin.check(combination)

    def fit(
        self,
        selection: Selection,
        context: Context,
        previous: tuple[Setting, FittedModel] | None = None,
    ) -> ModelSubject:
        """Completeness, then magnitudes, then the model, which may start from `previous`."""
        observations, events = selection.observations, selection.catalog
        first = MagnitudeRecipe(self.completeness, self.magnitudes).fit(observations, context)
        check_max_magnitude(self.max_magnitude, events, first.completeness.threshold)
        setting = Setting(
            catalog=events[first.completeness.usable(events, selection.bin_width)],
            region=selection.region,
            window=selection.window,
            bin_width=selection.bin_width,
            completeness=first.completeness,
            magnitudes=first.distribution,
            max_magnitude=float(self.max_magnitude),
        )
        if not len(setting.targets):
            raise none_complete(observations, first.completeness)
        if (reach := first.distribution.reach) < self.max_magnitude:
            context.warn(
                f"The law {self.magnitudes.name} knows nothing of magnitudes above {reach:g}, so "
                "forecasts understate the chance of an event larger than any so far."
            )
        start = previous[1] if previous and previous[0].threshold == setting.threshold else None
        if self.completeness.uses_triggering:
            setting, model = fit_jointly(self.model, self.completeness, setting, context, start)
        elif start:
            model = checked(self.model, self.model.refit(setting, context, start))
        else:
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

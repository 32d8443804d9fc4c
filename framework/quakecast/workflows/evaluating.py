"""Choosing evaluators and running them."""

from collections.abc import Sequence

import xarray as xr

from quakecast.errors import QuakecastError
from quakecast.plugin.context import Context
from quakecast.plugin.evaluator import Evaluator, Subject
from quakecast.plugin.registry import resolve
from quakecast.workflows.running import Run

EvaluatorsLike = str | Evaluator | Sequence[str | Evaluator]


def choose_evaluators(
    specs: EvaluatorsLike, subjects: type[Subject] | tuple[type[Subject], ...], description: str
) -> list[Evaluator]:
    """The evaluators asked for, each of which must be able to judge one of `subjects`."""
    several = [specs] if isinstance(specs, str | Evaluator) else specs
    evaluators = [resolve(Evaluator, spec) for spec in several]
    names = [plugin.name for plugin in evaluators]
    kinds = subjects if isinstance(subjects, tuple) else (subjects,)
    for plugin in evaluators:
        if not any(issubclass(kind, plugin.subjects) for kind in kinds):
            raise QuakecastError(f"The evaluator {plugin.name} cannot judge {description}.")
        if names.count(plugin.name) > 1:
            raise QuakecastError(f"The evaluator {plugin.name} is given twice; keep one.")
    return evaluators


def evaluate_all(
    evaluators: Sequence[Evaluator], subject: Subject, run: Run
) -> dict[str, xr.Dataset]:
    """Each evaluator's dataset, by its name."""
    return {
        plugin.name: evaluate_one(plugin, subject, run.context.child("evaluate", plugin.name))
        for plugin in evaluators
    }


def evaluate_one(plugin: Evaluator, subject: Subject, context: Context) -> xr.Dataset:
    """An evaluator's dataset, checked."""
    figures = plugin.evaluate(subject, context)
    if not isinstance(figures, xr.Dataset):
        raise QuakecastError(
            f"The evaluator {plugin.name} returned a {type(figures).__name__}, not a Dataset."
        )
    return figures

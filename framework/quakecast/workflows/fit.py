"""The `fit` command."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import xarray as xr

from quakecast import defaults
from quakecast.catalog.region_spec import RegionLike
from quakecast.catalog.times import TimeLike
from quakecast.compute.executor import Scheduler
from quakecast.errors import QuakecastError
from quakecast.plugin.completeness import CompletenessModel
from quakecast.plugin.evaluator import Evaluator, ModelSubject, Subject
from quakecast.plugin.magnitudes import MagnitudeModel
from quakecast.plugin.model import ForecastModel
from quakecast.plugin.registry import resolve
from quakecast.plugin.setting import Setting
from quakecast.store.provenance import Provenance
from quakecast.workflows.fit_result import Fit, fit_from_tree, fit_groups
from quakecast.workflows.reading import CatalogLike, Reading, load_for_use
from quakecast.workflows.recipe import Recipe, choose_completeness
from quakecast.workflows.run import PathLike, Run, running
from quakecast.workflows.selection import Selection, select, warn_of_gaps

EvaluatorsLike = str | Evaluator | Sequence[str | Evaluator]


def fit(
    catalog: CatalogLike,
    *,
    region: RegionLike | None = None,
    history_start: TimeLike | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    bin_width: float = defaults.BIN_WIDTH,
    mc: float | None = None,
    completeness: str | CompletenessModel | None = None,
    magnitudes: str | MagnitudeModel = defaults.MAGNITUDES,
    model: str | ForecastModel = defaults.MODEL,
    evaluator: EvaluatorsLike = (),
    max_magnitude: float = defaults.MAX_MAGNITUDE,
    seed: int = defaults.SEED,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Fit:
    """Fit a forecast model to a catalogue.

    Args:
        catalog: A file, a DataFrame or a Catalog.
        region: A name, ``"west,east,south,north"``, a polygon file or a Region. By default the
            box around the events.
        history_start: Events from here to `start` only trigger. By default all earlier events.
        start: Events from here are fitted. By default the first event, or for a model with
            triggering the end of the catalogue's first tenth.
        end: Events before here are fitted. By default all.
        bin_width: Magnitudes are rounded to this; 0 for continuous values.
        mc: The centre of the lowest complete bin; short for a constant `completeness`.
        completeness: A SPEC or a plugin. With neither this nor `mc`, it is estimated.
        magnitudes: A SPEC or a plugin.
        model: A SPEC or a plugin.
        evaluator: One or several SPECs or plugins, to judge the fit.
        max_magnitude: Where magnitudes end, for integrals that diverge and for simulations.
        seed: The same seed gives the same numbers, wherever they are computed.
        workers: Start this many local worker processes.
        scheduler: Use this Dask scheduler's address, or this ``distributed.Client``.
        out: Write a store here. If it already holds this very fit, that is returned.
        overwrite: Replace a store that was made from other inputs.
        progress: Show progress on standard error.
        **reading: How to read a file; see `read_catalog`.

    Raises:
        QuakecastError: For a mistake in the input, with its cause and its cure.
    """
    recipe = Recipe(
        completeness=choose_completeness(mc, completeness),
        magnitudes=resolve(MagnitudeModel, magnitudes),
        model=resolve(ForecastModel, model),
        max_magnitude=max_magnitude,
    )
    evaluators = choose_evaluators(evaluator, ModelSubject, "a fitted forecast model")
    recipe.check(bin_width, *evaluators)
    with running(
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        progress=progress,
    ) as run:
        selection = select(
            load_for_use(catalog, reading, run.context.warn),
            region=region,
            history_start=history_start,
            start=start,
            end=end,
            bin_width=bin_width,
            burn_in=recipe.model.burn_in,
        )
        options = selection.options() | recipe.options()
        options["evaluator"] = [plugin.spec for plugin in evaluators]
        provenance = Provenance("fit", options, run.seed, selection.catalog.digest())
        if run.state(provenance) == "complete" and run.store:
            with run.store.reading():
                tree = run.store.open().children["fit"]
                result = fit_from_tree(tree, run.store.path, recipe.plugins)
            run.recall(result.warnings)
            return result
        result = compute_fit(recipe, selection, run, evaluators)
        if run.store is None:
            return result
        groups, draft = fit_groups(result), run.store.draft(provenance)
        draft.begin(provenance)
        draft.write("fit", groups)
        draft.commit(result.warnings)
        return replace(result, out=run.store.path)


def choose_evaluators(
    specs: EvaluatorsLike, subject: type[Subject], description: str
) -> list[Evaluator]:
    """The evaluators asked for, each of which must be able to judge `subject`."""
    several = [specs] if isinstance(specs, str | Evaluator) else specs
    evaluators = [resolve(Evaluator, spec) for spec in several]
    names = [plugin.name for plugin in evaluators]
    for plugin in evaluators:
        if not issubclass(subject, plugin.subjects):
            raise QuakecastError(f"The evaluator {plugin.name} cannot judge {description}.")
        if names.count(plugin.name) > 1:
            raise QuakecastError(f"The evaluator {plugin.name} is given twice; keep one.")
    return evaluators


def compute_fit(
    recipe: Recipe, selection: Selection, run: Run, evaluators: Sequence[Evaluator] = ()
) -> Fit:
    """Fit, warn of what is doubtful, and evaluate."""
    warn_of_gaps(selection.catalog, selection.window, run.context.warn)
    with run.executor.progress.step(f"Fitting {recipe.model.name}"):
        subject = recipe.fit(selection, run.context.child("fit"))
    if not subject.model.converged and not any("converge" in w for w in run.context.warnings):
        run.context.warn(f"The fit of {recipe.model.name} did not converge.")
    warn_if_supercritical(subject.model.branching_ratio(subject.setting), run)
    _warn_if_far_below(subject.setting, run)
    evaluations = {plugin.name: _evaluate(plugin, subject, run) for plugin in evaluators}
    return Fit(
        model=subject.model,
        setting=subject.setting,
        specs={kind: plugin.spec for kind, plugin in recipe.plugins.items()},
        history_start=selection.history_start,
        evaluations=evaluations,
        warnings=tuple(run.context.warnings),
    )


def _evaluate(plugin: Evaluator, subject: Subject, run: Run) -> xr.Dataset:
    figures = plugin.evaluate(subject, run.context.child("evaluate", plugin.name))
    if not isinstance(figures, xr.Dataset):
        raise QuakecastError(
            f"The evaluator {plugin.name} returned a {type(figures).__name__}, not a Dataset."
        )
    return figures


def _warn_if_far_below(setting: Setting, run: Run) -> None:
    """Warn of a threshold below where the catalogue was cut, which flattens the magnitude law."""
    levels = setting.completeness.complete_above(setting.catalog, setting.bin_width)
    excess = (setting.catalog.magnitude - setting.bin_width / 2 - levels)[setting.first_target :]
    # With a b-value of 1, so wide a gap comes by chance once in a million catalogues.
    if excess.min() > max(6 / excess.size, 0.15):
        run.context.warn(
            f"The smallest fitted magnitude is {setting.targets.magnitude.min():g}, well above "
            "the completeness, so the catalogue seems to be cut there and the fit is biased. "
            "Raise --mc."
        )


def warn_if_supercritical(branching_ratio: float, run: Run) -> None:
    """Warn of a model whose sequences need not die out."""
    if branching_ratio >= 1:
        run.context.warn(
            f"The model is supercritical: its branching ratio is {branching_ratio:.3g}, so over "
            "long times its sequences grow without end. Short forecasts may still serve; a "
            "simulated catalogue that runs away is stopped at --max-events."
        )

"""The `evaluate` command."""

from dataclasses import dataclass
from functools import cached_property
from typing import Unpack

import xarray as xr

from quakecast import defaults
from quakecast.catalog.catalog import Catalog
from quakecast.catalog.classes import MagnitudeClasses
from quakecast.catalog.grid import Grid
from quakecast.catalog.region_spec import RegionLike
from quakecast.catalog.times import TimeLike, format_time
from quakecast.compute.executor import Scheduler
from quakecast.errors import QuakecastError
from quakecast.plugin.evaluator import Evaluator
from quakecast.plugin.forecasts import ForecastSubject, LaterSubject
from quakecast.store.provenance import Provenance
from quakecast.workflows.binned import Binner
from quakecast.workflows.continuing import continuing
from quakecast.workflows.evaluating import EvaluatorsLike, choose_evaluators, evaluate_one
from quakecast.workflows.evaluation_result import Evaluation, evaluation_from_tree
from quakecast.workflows.fit_result import Fit, fit_parts
from quakecast.workflows.forecast_result import Forecast
from quakecast.workflows.judged import Judged
from quakecast.workflows.outcome import common_groups
from quakecast.workflows.reading import CatalogLike, Reading, load_for_use, nothing_selected
from quakecast.workflows.reuse import newer_history
from quakecast.workflows.running import PathLike, Run, running, whole_number
from quakecast.workflows.selection import ends_early, require_times_and_places
from quakecast.workflows.terms import Terms, agree_terms


def evaluate(
    store: Fit | Forecast | PathLike,
    *,
    observed: CatalogLike,
    baseline: Fit | Forecast | PathLike | None = None,
    evaluator: EvaluatorsLike | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    mc: float | None = None,
    region: RegionLike | None = None,
    bin_width: float | None = None,
    cell_size: float | None = None,
    simulations: int | None = None,
    seed: int = defaults.SEED,
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Evaluation:
    """Score a forecast, or a fit on the events after it.

    The arguments that are not listed here are those of `quakecast.fit`.

    Args:
        store: A fit or a forecast, its store, or a file in pyCSEP's catalogue format. Such a
            file needs `region`, `start`, `end` and `mc`.
        observed: What happened, with the events before it.
        baseline: Another such result to compare with.
        evaluator: By default the information gain and the CSEP tests for a forecast, and the
            log-likelihood for a fit.
        start: Of the period to score; by default the forecast's, or the end of the fit.
        end: By default the forecast's, or just after the last observed event.
        mc: The least magnitude to score; by default the model's.
        cell_size: In degrees; by default the forecast's.
        simulations: The number of catalogues in a pyCSEP file whose last ones are empty and
            were not written.
    """
    results = [Judged.of(source) for source in (store, baseline) if source is not None]
    evaluators = _evaluators(evaluator, results)
    if simulations is not None:
        simulations = whole_number("--simulations", simulations)
        if not any(result.file for result in results):
            raise QuakecastError("--simulations is for a pyCSEP file; a store knows its own.")
    with running(
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        out=out,
        overwrite=overwrite,
        progress=progress,
    ) as run:
        if run.store and any(result.store == run.store.location for result in results):
            raise QuakecastError("--out is a store that is being scored. Choose another --out.")
        events = load_for_use(observed, reading, run.context.warn)
        require_times_and_places(events)
        if not len(events):
            raise nothing_selected(events, region=None, start=None, end=None)
        terms = agree_terms(
            results, events, region=region, start=start, end=end, mc=mc, bin_width=bin_width
        )
        if ends_early(events, terms.window):
            run.context.warn(
                f"The observed catalogue ends at {format_time(events.time[-1])}, well before the "
                "end of the period to score. The rest counts as quiet; if the catalogue is out of "
                "date, renew it or give an earlier --end."
            )
        events = events.select(region=terms.region, end=terms.window.end)
        sizes = (r.forecast.dataset.attrs["cell_size"] for r in results if r.forecast)
        grid = Grid.covering(terms.region, next(sizes, None) if cell_size is None else cell_size)
        scorers = [_Scorer(result, events, terms, grid, simulations, run) for result in results]
        facts = {
            "start": format_time(terms.window.start),
            "end": format_time(terms.window.end),
            "mc": terms.mc,
            "bin_width": terms.bin_width,
            "cell_size": grid.cell_size,
        }

        def compute() -> Evaluation:
            evaluations = {}
            for plugin in evaluators:
                with run.executor.progress.step(f"Evaluating {plugin.name}"):
                    own, *other = (scorer.score(plugin) for scorer in scorers)
                evaluations[plugin.name] = plugin.compare(own, *other) if other else own
            _warn_if_unequal(scorers, evaluators, run)
            return Evaluation(
                facts=facts | {"region": terms.region.name},
                evaluations=evaluations,
                specs={},
                warnings=tuple(run.context.warnings),
            )

        options = facts | {
            "region": terms.region.wkt,
            "simulations": simulations,
            "scored": [result.digest() for result in results] if run.store else [],
            "evaluator": [plugin.spec for plugin in evaluators],
        }
        return run.produce(
            Provenance("evaluate", options, run.seed, events.digest()),
            [*evaluators, *(part for r in results if r.fit for part in fit_parts(r.fit))],
            compute,
            lambda result: common_groups(result, {}),
            evaluation_from_tree,
            part="evaluation",
        )


def _evaluators(specs: EvaluatorsLike | None, results: list[Judged]) -> list[Evaluator]:
    """The evaluators, each of which must be able to judge the result and its baseline."""
    simulated = all(result.has_catalogs for result in results)
    fitted = all(result.fit for result in results)
    if specs is None:
        specs = defaults.FORECAST_EVALUATORS if simulated else defaults.LATER_EVALUATORS
    subjects = (ForecastSubject,) * simulated + (LaterSubject,) * fitted
    what = "a forecast" if fitted else "a forecast file"
    return choose_evaluators(specs, subjects, what if simulated else "a fit on later events")


@dataclass(frozen=True)
class _Scorer:
    result: Judged
    events: Catalog
    terms: Terms
    grid: Grid
    simulations: int | None
    run: Run

    def counts_for(self, plugin: Evaluator) -> bool:
        return self.result.has_catalogs and issubclass(ForecastSubject, plugin.subjects)

    def score(self, plugin: Evaluator) -> xr.Dataset:
        subject = self.forecast if self.counts_for(plugin) else self._later
        return evaluate_one(plugin, subject, self.run.context.child("evaluate", plugin.name))

    @cached_property
    def forecast(self) -> ForecastSubject:
        terms, fit = self.terms, self.result.fit
        binner = Binner(self.grid, MagnitudeClasses(terms.mc, terms.max_magnitude, terms.bin_width))
        simulated = self.result.binned(
            binner, terms.window, self.simulations, self.run.context.warn
        )
        since = None
        if fit and len(self.events) and self.events.time[0] <= fit.setting.window.start:
            since = fit.setting.window.start
        return binner.subject(simulated, terms.window, self.events, since)

    @cached_property
    def _later(self) -> LaterSubject:
        fit, window = self.result.fit, self.terms.window
        assert fit is not None
        known, _ = newer_history(
            fit, self.events, history_start=None, at=window.end, context=self.run.context
        )
        setting = continuing(fit.setting, fit.model, known, window)
        return LaterSubject(setting=setting, model=fit.model, mc=self.terms.mc)


def _warn_if_unequal(scorers: list[_Scorer], evaluators: list[Evaluator], run: Run) -> None:
    sizes = [s.forecast.simulations for s in scorers if any(map(s.counts_for, evaluators))]
    if len(set(sizes)) > 1:
        run.context.warn(
            f"The forecast has {sizes[0]:,} catalogues and the baseline {sizes[1]:,}. Scores of "
            "simulated counts depend on that number, so even equal models would differ. Make both "
            "with the same --simulations."
        )

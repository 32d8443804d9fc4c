"""The two synthetic tests of Mizrahi et al. (2021, section 4), one Dask task per catalogue.

    python examples/incompleteness_recovery.py [--catalogs 50] [--workers N | --scheduler ADDRESS]

Each task simulates a complete catalogue, hides events as a network would, and fits what is left.
ST1 hides those below a known m_c(t). ST2 hides those that fall in the network's recovery time,
which the fit must estimate too. Prints Markdown tables of recovered against true values.
"""

import argparse
import json
import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

import dask
import numpy as np
from distributed import Client, LocalCluster

import quakecast

REGION, END = "-20,20,-20,20", "2020"
ALPHA = 2.0
EQUATION_27 = (
    "steps:1932=4.3,1942=3.9,1952=4.3,1962=3.4,1972=3.1,1982=3.3,1992=2.4,2002=2.8,2012=3.6"
)
MODELS = {
    "published": "etas:estimator=published,cutoff=50,background=uniform",
    "likelihood": "etas:estimator=likelihood,cutoff=none,background=uniform",
}
# With α = 2 one great earthquake can multiply a catalogue's size, and a fit's cost is quadratic.
MAX_EVENTS = 12_000
MAX_DRAWS = 100

ETAS = ("log10_mu", "log10_k0", "a", "log10_c", "omega", "log10_tau", "log10_d", "gamma", "rho")
BRANCHING, UNDETECTED = "branching ratio", "undetected, %"


@dataclass(frozen=True)
class Network:
    """One way to miss events: the SPEC that hides them, and the SPEC that the fit is given."""

    label: str
    imposed: str
    fitted: str
    log10_t_r: float | None = None


def recovering_in(minutes: float) -> Network:
    """A network that every earthquake blocks for this long."""
    log10_t_r, petai = math.log10(minutes / 1440), "petai:m_ref=2.5"
    return Network(f"t_R {minutes:g} min", f"{petai},log10_t_r={log10_t_r}", petai, log10_t_r)


@dataclass(frozen=True)
class Study:
    """One synthetic test.

    Attributes:
        parameters: In the order of `ETAS`: a column of Table 1, but for a smaller μ.
        simulated_from: The start of the simulation.
        kept_from: Earlier events are discarded before any are hidden.
        history_start: The fit sees events from here.
        start: It fits those from here.
    """

    name: str
    parameters: tuple[float, ...]
    beta: float
    m_ref: float
    simulated_from: str
    kept_from: str
    history_start: str
    start: str
    networks: tuple[Network, ...]

    def truth(self) -> quakecast.Fit:
        """The model that the catalogues follow."""
        values = zip(ETAS, self.parameters, strict=True)
        return quakecast.assume(
            "etas:" + ",".join(f"{name}={value}" for name, value in values),
            magnitudes=f"exponential:beta={self.beta}",
            mc=self.m_ref,
            region=REGION,
        ).with_alpha(ALPHA)


ST1 = Study(
    name="ST1",
    parameters=(-8.1, -2.63, 1.86, -2.52, -0.02, 3.57, -0.86, 1.35, 0.67),
    beta=2.32,
    m_ref=2.4,
    simulated_from="1832",
    kept_from="1932",
    history_start="1932",
    start="1947",
    networks=(Network("m_c(t)", EQUATION_27, EQUATION_27),),
)
ST2 = Study(
    name="ST2",
    parameters=(-8.45, -2.70, 1.92, -2.85, -0.06, 3.92, -0.76, 1.22, 0.67),
    beta=2.37,
    m_ref=2.5,
    simulated_from="1850",
    kept_from="1950",
    history_start="1970",
    start="1985",
    networks=tuple(recovering_in(minutes) for minutes in (2, 10, 60)),
)


@dataclass(frozen=True)
class Recovery:
    """One fit to one incomplete catalogue.

    Attributes:
        seed: That of the catalogue.
        set_aside: How many catalogues were drawn before this one and found too large.
        events: The detected events in the fitted period.
        estimates: Has the keys of `truth`, or none if the fit failed.
        failure: The message of a fit that failed.
    """

    network: str
    model: str
    seed: int
    set_aside: int
    events: int
    truth: dict[str, float]
    estimates: dict[str, float] = field(default_factory=dict)
    converged: bool = False
    warnings: tuple[str, ...] = ()
    failure: str | None = None


def since(catalog: quakecast.Catalog, year: str) -> quakecast.Catalog:
    """The events from the start of `year`."""
    return catalog[catalog.time >= np.datetime64(year)]


def figures(result: quakecast.Fit) -> dict[str, float]:
    """What the tables show of any model, true or fitted."""
    values = result.parameters
    return {name: values[name] for name in ETAS} | {
        "alpha": values["a"] - values["rho"] * values["gamma"],
        "beta": values["beta"],
        BRANCHING: result.branching_ratio,
    }


def draw(
    study: Study, number: int, max_events: int
) -> tuple[int, quakecast.Catalog, list[quakecast.Catalog]]:
    """The first catalogue small enough to fit: its seed, its events, and what each network sees."""
    truth = study.truth()
    for seed in range(number * MAX_DRAWS, (number + 1) * MAX_DRAWS):
        simulated = quakecast.simulate(truth, start=study.simulated_from, end=END, seed=seed)
        complete = since(simulated, study.kept_from)
        detected = [
            quakecast.make_incomplete(complete, network.imposed, fit=truth, seed=seed)
            for network in study.networks
        ]
        if all(len(since(events, study.start)) <= max_events for events in detected):
            return seed, complete, detected
    raise quakecast.QuakecastError(
        f"{MAX_DRAWS} catalogues in a row had over {max_events:,} events. Raise --max-events."
    )


def recover(study: Study, number: int, models: Sequence[str], max_events: int) -> list[Recovery]:
    """The work of one task: a catalogue, as each network sees it, fitted with each model."""
    seed, complete, detected = draw(study, number, max_events)
    recoveries = []
    for network, catalog in zip(study.networks, detected, strict=True):
        events = len(since(catalog, study.start))
        truth = figures(study.truth())
        if network.log10_t_r is not None:
            truth["log10_t_r"] = network.log10_t_r
        truth[UNDETECTED] = 100 * (1 - events / len(since(complete, study.start)))
        for model in models:
            case = (network.label, model, seed, seed % MAX_DRAWS, events, truth)
            try:
                result = fit(study, catalog, network.fitted, MODELS[model])
            except quakecast.QuakecastError as error:
                recoveries.append(Recovery(*case, failure=str(error)))
                continue
            missed = result.summary()["undetected"]
            found = result.parameters | figures(result)
            found[UNDETECTED] = 100 * missed / (missed + events)
            estimates = {name: found[name] for name in truth}
            recoveries.append(Recovery(*case, estimates, result.converged, result.warnings))
    return recoveries


def fit(study: Study, catalog: quakecast.Catalog, completeness: str, model: str) -> quakecast.Fit:
    """`model` fitted to the study's period. Its warnings stay in the result, to be counted."""
    with warnings.catch_warnings(action="ignore", category=quakecast.QuakecastWarning):
        return quakecast.fit(
            catalog,
            region=REGION,
            history_start=study.history_start,
            start=study.start,
            end=END,
            completeness=completeness,
            model=model,
        )


def run(
    study: Study,
    numbers: Sequence[int],
    models: Sequence[str] = tuple(MODELS),
    max_events: int = MAX_EVENTS,
    client: Client | None = None,
) -> list[Recovery]:
    """Every fit to the catalogues with these numbers, on `client` or else in this process."""
    tasks = [dask.delayed(recover)(study, number, models, max_events) for number in numbers]
    results = dask.compute(*tasks, scheduler=client or "synchronous")
    return [recovery for result in results for recovery in result]


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Client | None]:
    """A client of the given scheduler or of a new local cluster, or None for neither."""
    if scheduler:
        with Client(scheduler) as client:
            yield client
    elif workers:
        with (
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.ERROR,
            ) as cluster,
            Client(cluster) as client,
        ):
            yield client
    else:
        yield None


def spread(values: Sequence[float], digits: int = 2) -> str:
    """The median, and the range from 2.5 to 97.5 %."""
    if not values:
        return "none"
    low, median, high = (f"{q:z.{digits}f}" for q in np.percentile(values, [2.5, 50, 97.5]))
    return f"{median} ({low} to {high})".replace("-", "−")


def table(columns: dict[str, list[Recovery]]) -> str:
    """Recovered against true values. Only a fit that failed is left out of the quantiles."""
    groups = list(columns.values())
    fitted = [[one for one in group if one.failure is None] for group in groups]
    rows = [["", "truth", *columns], ["---"] * (2 + len(columns))]
    for name in groups[0][0].truth:
        if name == UNDETECTED:
            continue
        truths = dict.fromkeys(f"{group[0].truth[name]:.2f}".replace("-", "−") for group in groups)
        cells = [spread([one.estimates[name] for one in group]) for group in fitted]
        rows.append([name, ", ".join(truths), *cells])
    summaries = {
        f"{UNDETECTED}, true": [spread([r.truth[UNDETECTED] for r in g], 1) for g in fitted],
        f"{UNDETECTED}, estimated": [
            spread([r.estimates[UNDETECTED] for r in g], 1) for g in fitted
        ],
        "fitted events": [spread([r.events for r in g], 0) for g in groups],
        "warned, not converged, failed": [tally(g) for g in groups],
    }
    rows += [[label, "", *cells] for label, cells in summaries.items()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def tally(group: Sequence[Recovery]) -> str:
    """How many fits warned, did not converge and failed."""
    warned = sum(bool(one.warnings) for one in group)
    failed = sum(one.failure is not None for one in group)
    unsettled = sum(not one.converged for one in group) - failed
    return f"{warned}, {unsettled}, {failed} of {len(group)}"


def report(study: Study, recoveries: Sequence[Recovery], max_events: int = MAX_EVENTS) -> str:
    """A study's tables, with the count of catalogues set aside and the message of each failure."""
    set_aside = {one.seed: one.set_aside for one in recoveries}
    parts = [
        f"## {study.name}",
        f"{len(set_aside)} catalogues, after {sum(set_aside.values())} with more than "
        f"{max_events:,} events to fit were set aside.",
    ]
    by_model: dict[str, dict[str, list[Recovery]]] = {}
    for one in recoveries:
        by_model.setdefault(one.model, {}).setdefault(one.network, []).append(one)
    if len(study.networks) == 1:
        label = study.networks[0].label
        parts.append(table({model: columns[label] for model, columns in by_model.items()}))
    else:
        for model, columns in by_model.items():
            parts += [f"### {study.name}, {model}", table(columns)]
    parts += [
        f"Failed: seed {one.seed}, {one.network}, {one.model}: {one.failure}"
        for one in recoveries
        if one.failure is not None
    ]
    return "\n\n".join(parts)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run both tests and print their tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--catalogs", type=int, default=50, help="how many to fit in each test")
    add("--first", type=int, default=0, help="the number of the first, which decides the seeds")
    add("--model", choices=MODELS, help="fit in this way only")
    add("--max-events", type=int, default=MAX_EVENTS, help="redraw a catalogue with more to fit")
    add("--fits", type=Path, help="write every fit, with its warnings, here as JSON lines")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="start this many local worker processes")
    where.add_argument("--scheduler", help="the address of a Dask scheduler")
    options = parser.parse_args(arguments)
    for name, least in {"catalogs": 1, "first": 0, "max_events": 1, "workers": 1}.items():
        if (value := getattr(options, name)) is not None and value < least:
            parser.error(f"--{name.replace('_', '-')} must be at least {least}")

    numbers = range(options.first, options.first + options.catalogs)
    models = (options.model,) if options.model else tuple(MODELS)
    everything: list[Recovery] = []
    try:
        with connect(options.workers, options.scheduler) as client:
            for study in (ST1, ST2):
                recoveries = run(study, numbers, models, options.max_events, client)
                print(report(study, recoveries, options.max_events), end="\n\n", flush=True)
                everything += recoveries
        if options.fits:
            options.fits.write_text("".join(json.dumps(asdict(one)) + "\n" for one in everything))
    except (quakecast.QuakecastError, OSError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()

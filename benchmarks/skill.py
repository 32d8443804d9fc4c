"""Log-likelihood per held-out earthquake, beside the ETAS of the EarthquakeNPP benchmark.

`choices` scores the model's options on the last of the training years, and `skill` the default
on the years after them. `consistency` puts its simulations through the CSEP tests.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import quakecast
from harness import CATALOGS, Benchmark, Row

BENCHMARK_ETAS = "etas:estimator=published,background=uniform,cutoff=100"
CANDIDATES = (
    "etas:background=uniform",
    "etas:dispersion=0",
    "etas",
    "etas:neighbours=2",
    "etas:neighbours=15",
    "etas:min_bandwidth=0.3",
    "etas:estimator=likelihood",
)
TRAINING_ENDS = "2007"
CAMPAIGN = f"""
region = "california"
start = 1985-01-01
mc = 3.1
windows = {{ start = {TRAINING_ENDS}, days = 30, count = 158, refit_every = 158 }}
models.benchmark.model = "{BENCHMARK_ETAS}"
models.default.model = "etas"
"""


@dataclass(frozen=True)
class Area:
    """A catalogue. It is fitted from `start`, and options are chosen from `validation` on."""

    name: str
    file: str
    region: str
    mc: float
    history: str
    start: str
    validation: str
    end: str

    def score(self, model: str, split: str, end: str) -> dict[str, float]:
        """Of `model` fitted before `split`, on the events from then to `end`."""
        catalog = quakecast.read_catalog(CATALOGS / self.file)
        period = {"history_start": self.history, "start": self.start, "end": split}
        fit = quakecast.fit(catalog, region=self.region, mc=self.mc, model=model, **period)
        scores = quakecast.evaluate(fit, observed=catalog, end=end).evaluations["log-likelihood"]
        return {name: float(value) for name, value in scores.data_vars.items()}


AREAS = (
    Area("California", "california.csv", "california", 2.5, "1971", "1981", "1999", "2020-01-17"),
    Area(
        "southern California",
        "southern-california.csv",
        "-122,-114,32,37",
        2.5,
        "1981",
        "1985",
        "1999",
        "2020",
    ),
    Area(
        "Switzerland", "switzerland.csv", "5.85,10.6,45.7,47.9", 2.3, "1972", "1984", "1999", "2022"
    ),
    Area("Italy", "italy.csv", "5,20,34,48.5", 3.0, "1960", "1981", "1999", "2020"),
)


def _parts(score: dict[str, float]) -> str:
    return "{total:.3f} (in time {temporal:.3f}, in space {spatial:.3f})".format(**score)


def skill() -> Iterator[Row]:
    for area in AREAS:
        ours, theirs = (area.score(m, TRAINING_ENDS, area.end) for m in ("etas", BENCHMARK_ETAS))
        yield Row(
            f"{area.name} from M {area.mc}, {ours['events']:,.0f} held-out events",
            _parts(ours),
            f"the benchmark's ETAS: {_parts(theirs)}",
        )


def choices() -> Iterator[Row]:
    def totals(model: str) -> list[float]:
        return [area.score(model, area.validation, TRAINING_ENDS)["total"] for area in AREAS]

    baseline = totals(BENCHMARK_ETAS)
    for model in CANDIDATES:
        gains = (ours - theirs for ours, theirs in zip(totals(model), baseline, strict=True))
        yield Row(
            f"`{model}`: gain in {', '.join(area.name for area in AREAS)}",
            ", ".join(f"{gain:+.3f}" for gain in gains),
            "the benchmark's ETAS: " + ", ".join(f"{total:.3f}" for total in baseline),
        )


def consistency() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "campaign.toml")).write_text(CAMPAIGN)
        made = quakecast.run(file, catalog=CATALOGS / "california.csv", out=Path(folder, "c.zarr"))
    rejected = 100 * made.evaluations["csep"]["rejected"]
    for test in rejected["test"].values:
        theirs, ours = rejected.sel(test=test).values
        yield Row(
            f"windows that fail the {test} test",
            f"{ours:.1f} %",
            f"the benchmark's ETAS: {theirs:.1f} %",
        )
    gain = made.evaluations["information-gain"].sel(model="default").squeeze("magnitude")
    yield Row(
        "information gain in a window",
        "{:.2f}, from {:.2f} to {:.2f}".format(*(gain[n] for n in ("mean_gain", "lower", "upper"))),
        "the benchmark's ETAS: 0",
    )


BENCHMARKS: list[Benchmark] = [skill, choices, consistency]

"""The simulation study of Murphy et al. (2024, section 6), one Dask task per sample.

    python examples/threshold_selection.py [--study NAME] [--workers N | --scheduler ADDRESS]

`cases` and `gaussian` select a threshold by EQD and estimate far quantiles above it. `coverage`
asks how often three bootstraps' intervals hold those quantiles. Prints Markdown tables of our
figures, each with its Monte Carlo standard error, and the paper's in brackets.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import monte_carlo
import numpy as np
from monte_carlo import Columns, Floats, Study, mean, rmse, spread, table
from scipy.stats import genpareto, norm

import quakecast

THRESHOLD = 1.0
# Quantile j is exceeded with probability 1 / (10^j n).
J = (0, 1, 2)
LEVELS = (80, 95)
ALGORITHMS = {"fixed": "1", "binomial": "1b", "double": "2"}

# Tables 2, 3 and 5: the RMSE of the threshold, then of each quantile.
PAPER_RMSE = {
    "Case 1": (0.048, 0.563, 1.258, 2.447),
    "Case 2": (0.060, 0.599, 1.488, 3.119),
    "Case 3": (0.060, 0.190, 0.323, 0.483),
    "Case 4": (0.526, 0.677, 1.563, 3.043),
    "n = 2,000": (None, 0.214, 0.430, 0.703),
    "n = 20,000": (None, 0.187, 0.368, 0.594),
}
# Table S.15: the selected threshold, as a percentile of the sample.
PAPER_PERCENTILE = {"n = 2,000": "75 (55 to 90)", "n = 20,000": "87.5 (77.5 to 94)"}
# Table 4: each quantile at 80 %, then at 95 %.
PAPER_COVERAGE = {
    "fixed": (0.646, 0.618, 0.606, 0.834, 0.804, 0.794),
    "binomial": (0.656, 0.638, 0.612, 0.830, 0.814, 0.794),
    "double": (0.798, 0.772, 0.758, 0.954, 0.948, 0.944),
}
PAPER_WIDTH_RATIO = (1.430, 1.452, 1.475, 1.484, 1.546, 1.621)


@dataclass(frozen=True)
class Case:
    """A row of Table 1: so many values `below` 1, and so many `above` it from a GPD.

    Attributes:
        scale: σ at 1.
        thinned: Those below are the same GPD from 0, partly hidden; otherwise they are uniform.
    """

    stream: int
    below: int
    above: int
    scale: float
    shape: float
    thinned: bool = False
    percentiles: str = "0/95/5"

    @property
    def size(self) -> int:
        return self.below + self.above

    def draw(self, rng: np.random.Generator) -> Floats:
        """One sample."""
        body = self._thinned(rng) if self.thinned else rng.uniform(0.5, THRESHOLD, self.below)
        tail = genpareto.rvs(self.shape, THRESHOLD, self.scale, self.above, random_state=rng)
        return np.concatenate([body, tail])

    def _thinned(self, rng: np.random.Generator) -> Floats:
        kept, scale = np.empty(0), self.scale - self.shape * THRESHOLD
        while kept.size < self.below:
            values = genpareto.rvs(self.shape, 0, scale, self.size, random_state=rng)
            seen = values >= rng.beta(1, 2, self.size)
            kept = np.append(kept, values[seen & (values <= THRESHOLD)])
        return kept[: self.below]

    def exceeded(self, probability: Floats) -> Floats:
        """The true quantiles that are exceeded with these probabilities."""
        in_tail = probability * self.size / self.above
        return genpareto.isf(in_tail, self.shape, THRESHOLD, self.scale)


@dataclass(frozen=True)
class Gaussian:
    """Standard normal values, which follow a GPD above no threshold."""

    stream: int
    size: int
    percentiles: str

    def draw(self, rng: np.random.Generator) -> Floats:
        """One sample."""
        return rng.standard_normal(self.size)

    def exceeded(self, probability: Floats) -> Floats:
        """The true quantiles that are exceeded with these probabilities."""
        return norm.isf(probability)


CASES = {
    "Case 1": Case(1, below=200, above=1000, scale=0.5, shape=0.1),
    "Case 2": Case(2, below=80, above=400, scale=0.5, shape=0.1),
    "Case 3": Case(3, below=400, above=2000, scale=0.5, shape=-0.05),
    "Case 4": Case(4, below=721, above=279, scale=0.6, shape=0.1, thinned=True),
}
GAUSSIANS = {
    "n = 2,000": Gaussian(5, 2000, "50/95/5"),
    "n = 20,000": Gaussian(6, 20_000, "50/95/0.5"),
}


def probabilities(case: Case | Gaussian) -> Floats:
    """Those of exceeding the quantiles `J`."""
    return 1 / (10.0 ** np.array(J) * case.size)


def fit(
    case: Case | Gaussian, number: int, evaluators: Sequence[str] = ()
) -> tuple[Floats, quakecast.MagnitudeFit]:
    """A sample, and a GPD above the threshold that EQD selects. Warnings stay in the result."""
    values = case.draw(np.random.default_rng([case.stream, number]))
    with warnings.catch_warnings(action="ignore", category=quakecast.QuakecastWarning):
        return values, quakecast.magnitudes(
            quakecast.Catalog(magnitude=values),
            bin_width=0,
            magnitudes="gpd",
            completeness=f"eqd:percentiles={case.percentiles}",
            evaluator=evaluators,
            seed=number,
        )


def select(case: Case | Gaussian, number: int) -> dict[str, float]:
    """One task: the selected threshold, and the error of each quantile."""
    values, result = fit(case, number)
    tails = probabilities(case)
    quantiles = result.distribution.quantile(1 - tails * case.size / result.exceedances)
    errors = quantiles - case.exceeded(tails)
    return {
        "threshold": result.threshold,
        "percentile": 100 * np.mean(values <= result.threshold),
        "warned": bool(result.warnings),
    } | {f"error {j}": errors[j] for j in J}


def cover(case: Case, number: int, replicates: int = 200, outer: int = 200) -> dict[str, float]:
    """One task: whether each bootstrap's intervals hold the true quantiles, and their widths."""
    tails = probabilities(case)
    asked = f"replicates={replicates},outer={outer},tails={'/'.join(map(str, tails))}"
    measured: dict[str, float] = {"warned": False}
    for method in ALGORITHMS:
        _, result = fit(case, number, [f"confidence-interval:method={method},{asked}"])
        measured["warned"] = measured["warned"] or bool(result.warnings)
        drawn = result.evaluations["confidence-interval"]["replicate_value"]
        for level, j in product(LEVELS, J):
            lower, upper = np.nanpercentile(
                drawn.sel(figure=f"tail_quantile_{tails[j]:g}"), [50 - level / 2, 50 + level / 2]
            )
            measured[f"{method} {level} {j} holds"] = lower <= case.exceeded(tails)[j] <= upper
            measured[f"{method} {level} {j} width"] = upper - lower
    return measured


def quantile_cells(name: str, columns: Columns) -> list[str]:
    """The RMSE of each quantile."""
    return [f"{rmse(columns[f'error {j}']):.3f} [{PAPER_RMSE[name][1 + j]:.3f}]" for j in J]


def report_cases(results: Mapping[str, Columns]) -> str:
    """Tables 2 and 3."""
    rows = [
        [
            name,
            f"{rmse(columns['threshold'] - THRESHOLD):.3f} [{PAPER_RMSE[name][0]:.3f}]",
            *quantile_cells(name, columns),
        ]
        for name, columns in results.items()
    ]
    return table(["RMSE", "threshold", *(f"j = {j}" for j in J)], rows)


def report_gaussian(results: Mapping[str, Columns]) -> str:
    """Tables 5 and S.15."""
    rows = [
        [
            name,
            *quantile_cells(name, columns),
            f"{spread(columns['percentile'], '.1f')} [{PAPER_PERCENTILE[name]}]",
        ]
        for name, columns in results.items()
    ]
    return table(["RMSE", *(f"j = {j}" for j in J), "selected percentile"], rows)


def report_coverage(results: Mapping[str, Columns]) -> str:
    """Table 4, transposed."""
    (columns,) = results.values()
    rows = []
    for row, (level, j) in enumerate(product(LEVELS, J)):
        shares = [
            f"{mean(columns[f'{method} {level} {j} holds']):.3f} [{paper[row]:.3f}]"
            for method, paper in PAPER_COVERAGE.items()
        ]
        wider = mean(columns[f"double {level} {j} width"] / columns[f"fixed {level} {j} width"])
        rows.append([f"{level} %, j = {j}", *shares, f"{wider:.2f} [{PAPER_WIDTH_RATIO[row]:.2f}]"])
    methods = [f"`{method}` (Algorithm {number})" for method, number in ALGORITHMS.items()]
    return table(["coverage", *methods, "CI ratio"], rows)


STUDIES = {
    "cases": Study({k: partial(select, case) for k, case in CASES.items()}, 500, report_cases),
    "gaussian": Study(
        {k: partial(select, case) for k, case in GAUSSIANS.items()}, 500, report_gaussian
    ),
    "coverage": Study({"Case 4": partial(cover, CASES["Case 4"])}, 200, report_coverage),
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the studies and print their tables."""
    monte_carlo.main(__doc__.splitlines()[0], STUDIES, arguments)


if __name__ == "__main__":
    main()

"""How well each way of fitting ETAS recovers the parameters that a catalogue was simulated from.

    python examples/etas_recovery.py [--catalogs 100] [--seed 0]

Prints a Markdown table of the median error (estimate less truth) with its standard error.

Every estimator counts a source's expected aftershocks over the whole plane, so those that fall
outside the region bias it. The first column shows the likelihood without that loss: the same
number of background events, spread over the whole globe.
"""

import argparse
import math
import sys
import warnings
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

import quakecast

# The settings of the example simulation in lmizrahi/etas 3.0.0.
TRUTH = {
    "log10_mu": -7.5,
    "log10_k0": -2.49,
    "a": 1.69,
    "log10_c": -2.95,
    "omega": -0.03,
    "log10_tau": 3.99,
    "log10_d": -0.35,
    "gamma": 1.22,
    "rho": 0.51,
}
TRUE_MAGNITUDES, MC = "exponential:b=1", 3.6
# The first years only trigger. The fit sees all of them, so no source is hidden from it.
HISTORY_START, START, END = "1960", "1980", "2020"
CALIFORNIA, GLOBE = "california", "-180,180,-90,90"
AREAS = {CALIFORNIA: 959_823, GLOBE: 510_065_622}
LIKELIHOOD = "etas:estimator=likelihood,cutoff=none,background=uniform"
COLUMNS = {
    "likelihood, no edge": (GLOBE, LIKELIHOOD),
    "likelihood": (CALIFORNIA, LIKELIHOOD),
    "published": (CALIFORNIA, "etas:estimator=published,cutoff=none,background=uniform"),
    "published, cutoff 100": (CALIFORNIA, "etas:estimator=published,cutoff=100,background=uniform"),
    "published, cutoff 50": (CALIFORNIA, "etas:estimator=published,cutoff=50,background=uniform"),
    "default": (CALIFORNIA, "etas"),
}


def true_model(region: str) -> str:
    """The SPEC of the truth, with California's number of background events spread over `region`."""
    values = TRUTH | {"log10_mu": TRUTH["log10_mu"] + math.log10(AREAS[CALIFORNIA] / AREAS[region])}
    return "etas:" + ",".join(f"{name}={value}" for name, value in values.items())


def simulate(region: str, seed: int) -> quakecast.Catalog:
    """One catalogue from the true model."""
    truth = quakecast.assume(true_model(region), magnitudes=TRUE_MAGNITUDES, mc=MC, region=region)
    return quakecast.simulate(truth, start=HISTORY_START, end=END, seed=seed)


def fit(
    catalog: quakecast.Catalog, region: str, model: str, magnitudes: str = "exponential"
) -> quakecast.Fit:
    """`model` fitted to the period of the study."""
    return quakecast.fit(
        catalog, region=region, start=START, end=END, mc=MC, model=model, magnitudes=magnitudes
    )


def figures(result: quakecast.Fit) -> list[float]:
    """The nine parameters and the branching ratio."""
    return [*(result.parameters[name] for name in TRUTH), result.branching_ratio]


def median_with_error(errors: NDArray[np.float64], rng: np.random.Generator) -> str:
    """The median, and its standard error by the bootstrap."""
    medians = np.median(rng.choice(errors, (2000, errors.size)), axis=1)
    return f"{np.median(errors):+.3f} ± {medians.std():.3f}"


def print_row(*cells: object) -> None:
    """One row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|")


def main() -> None:
    """Simulate, fit in every way, and print the table."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--catalogs", type=int, default=100, help="how many to simulate")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the first")
    options = parser.parse_args()
    if options.catalogs < 2:
        parser.error("--catalogs must be at least 2")
    # The table's last rows count the doubtful fits instead.
    warnings.simplefilter("ignore", quakecast.QuakecastWarning)

    fits: dict[str, list[quakecast.Fit]] = {label: [] for label in COLUMNS}
    for number in range(options.catalogs):
        print(f"\rCatalogue {number + 1} of {options.catalogs}", end="", file=sys.stderr)
        catalogs = {region: simulate(region, options.seed + number) for region in AREAS}
        for label, (region, model) in COLUMNS.items():
            fits[label].append(fit(catalogs[region], region, model))
    print(file=sys.stderr)

    truth = {
        region: figures(fit(catalog, region, true_model(region), TRUE_MAGNITUDES))
        for region, catalog in catalogs.items()
    }
    errors = [
        np.array([figures(one) for one in fits[label]]) - truth[region]
        for label, (region, _) in COLUMNS.items()
    ]
    rng = np.random.default_rng(options.seed)
    print_row("parameter", "truth", *COLUMNS)
    print_row(*["---"] * (2 + len(COLUMNS)))
    for row, name in enumerate([*TRUTH, "branching ratio"]):
        cells = [median_with_error(column[:, row], rng) for column in errors]
        print_row(name, f"{truth[CALIFORNIA][row]:.2f}", *cells)
    columns = fits.values()
    print_row(
        "events, median", "", *(median_low(len(f.setting.targets) for f in c) for c in columns)
    )
    print_row("not converged", "", *(sum(not f.converged for f in c) for c in columns))
    print_row("with a warning", "", *(sum(bool(f.warnings) for f in c) for c in columns))


if __name__ == "__main__":
    main()

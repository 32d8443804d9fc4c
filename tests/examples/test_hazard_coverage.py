"""A small version of the study in examples/hazard_coverage.py."""

from dataclasses import replace
from pathlib import Path

import dask
import numpy as np
import pytest
from scipy import integrate, stats

from science import assert_distributed

# Other samples than the manual's.
SEEDS = range(1000, 1060)
QUICK = ",replicates=200,outer=10,second_order=10"


@pytest.fixture(scope="module")
def example():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "examples")
        import hazard_coverage

        yield hazard_coverage


def test_the_third_model_is_equation_24(example):
    low, high, corner = 2.42, 3.57, 1.5
    first = 1 / (1 - (1 - low / high) * np.exp(-low * corner))
    second = first * low / high * np.exp((high - low) * corner)

    def density(x):
        return first * low * np.exp(-low * x) if x < corner else second * high * np.exp(-high * x)

    for x in (0, 0.7, 1.5, 1.8):
        expected = integrate.quad(density, x, 15, points=[corner])[0]
        assert example.BROKEN.survival(3.5 + x) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["STEEP", "FLAT", "BROKEN"])
def test_samples_follow_their_model(example, name):
    model = getattr(example, name)
    drawn = model.sample(100_000, np.random.default_rng(0))
    assert_distributed(drawn, lambda x: 1 - model.survival(x))
    tail = model.survival(model.corner + 0.3)
    assert stats.binomtest(np.sum(drawn > model.corner + 0.3), drawn.size, tail).pvalue > 1e-4


def hits(example, study, options=""):
    return np.sum([example.covers(seed, study, 50, options) for seed in SEEDS], axis=0)


def fewest(coverage=0.95):
    return stats.binom.ppf(1e-3, len(SEEDS), coverage)


def test_asymptotic_intervals_cover_only_with_the_rates_share(example):
    study = replace(example.STUDIES[1], magnitudes=(1.2, 3.0))
    combined, without = hits(example, study)
    assert combined.min() >= fewest()
    assert without[0] < fewest()


def test_the_guard_restores_the_coverage_in_the_far_tail(example):
    paper, guarded = (replace(study, magnitudes=(4.0, 5.6)) for study in example.STUDIES[2:])
    assert hits(example, guarded, QUICK)[0].min() >= fewest()
    assert hits(example, paper, QUICK)[0, 1] < fewest()


def test_the_table_has_a_row_for_each_magnitude(example, monkeypatch, capsys):
    monkeypatch.setattr(example, "STUDIES", example.STUDIES[:1])
    with dask.config.set(scheduler="synchronous"):
        example.main(2)
    rows = capsys.readouterr().out.splitlines()[2:]
    assert [row.split(" | ")[3:5] for row in rows] == [
        [f"{m:g}", f"{np.exp(-3.8 * (m - 1.1)):.2g}"] for m in (1.5, 2, 3)
    ]

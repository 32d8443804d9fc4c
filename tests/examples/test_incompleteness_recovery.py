"""Small versions of the two synthetic tests in examples/incompleteness_recovery.py."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import quakecast

# The median of estimate less truth, and half its 16 to 84 % range, with the paper's settings on
# the example's catalogues 0 to 49. The columns are m_c(t), then t_R of 2, 10 and 60 minutes.
ERRORS = {
    "log10_mu": [(0.127, 0.031), (0.023, 0.015), (0.023, 0.015), (0.023, 0.016)],
    "log10_k0": [(0.017, 0.059), (0.008, 0.046), (0.012, 0.057), (0.026, 0.059)],
    "a": [(0.104, 0.090), (0.162, 0.063), (0.169, 0.079), (0.166, 0.121)],
    "log10_c": [(-0.047, 0.107), (-0.089, 0.156), (-0.038, 0.302), (0.080, 0.537)],
    "omega": [(-0.038, 0.012), (-0.015, 0.011), (-0.012, 0.014), (-0.008, 0.020)],
    "log10_tau": [(-0.031, 0.090), (-0.116, 0.098), (-0.111, 0.099), (-0.096, 0.089)],
    "log10_d": [(0.084, 0.063), (0.049, 0.045), (0.054, 0.052), (0.064, 0.063)],
    "gamma": [(0.018, 0.062), (0.051, 0.048), (0.053, 0.056), (0.056, 0.082)],
    "rho": [(0.072, 0.038), (0.084, 0.029), (0.090, 0.035), (0.096, 0.051)],
    "alpha": [(-0.016, 0.036), (0.011, 0.039), (0.015, 0.046), (0.003, 0.085)],
    "beta": [(0.006, 0.038), (0.007, 0.043), (0.005, 0.043), (0.008, 0.047)],
    "branching ratio": [(-0.053, 0.121), (0.001, 0.082), (0.004, 0.107), (0.019, 0.299)],
    "log10_t_r": [None, (0.033, 0.146), (-0.040, 0.096), (-0.017, 0.086)],
    "undetected, %": [(-0.202, 0.981), (0.055, 0.620), (-0.049, 1.154), (-0.441, 2.450)],
}
# Other catalogues than those.
NUMBERS = range(1000, 1005)
# Four standard errors of a median, in units of the spread.
TOLERANCE = 4 * math.sqrt(math.pi / 2 / len(NUMBERS))


@pytest.fixture(scope="module")
def example():
    with pytest.MonkeyPatch.context() as patch:
        # On the path, so that worker processes can import it too.
        patch.syspath_prepend(Path(__file__).parents[2] / "examples")
        import incompleteness_recovery

        yield incompleteness_recovery


@pytest.fixture(scope="module")
def st1(example):
    return example.run(example.ST1, NUMBERS, ["published"])


@pytest.fixture(scope="module")
def st2(example):
    return example.run(example.ST2, NUMBERS, ["published"])


@pytest.mark.parametrize(
    ("column", "network"), list(enumerate(["m_c(t)", "t_R 2 min", "t_R 10 min", "t_R 60 min"]))
)
def test_the_truth_is_recovered_up_to_the_known_bias(st1, st2, column, network):
    fits = [one for one in st1 + st2 if one.network == network]
    assert [one.converged for one in fits] == [True] * len(NUMBERS)
    for name in fits[0].truth:
        bias, spread = ERRORS[name][column]
        error = np.median([one.estimates[name] - one.truth[name] for one in fits])
        assert error == pytest.approx(bias, abs=TOLERANCE * spread), name


def test_the_likelihood_without_a_cutoff_gives_a_smaller_rho(example, st1):
    smallest = min(st1, key=lambda one: one.events)
    (uncut,) = example.run(example.ST1, [smallest.seed // example.MAX_DRAWS], ["likelihood"])
    assert uncut.estimates["rho"] < smallest.estimates["rho"]


def test_a_worker_gives_the_same_numbers(example, st1):
    with example.connect(workers=1, scheduler=None) as client:
        (remote,) = example.run(example.ST1, NUMBERS[:1], ["published"], client=client)
    assert remote.estimates == pytest.approx(st1[0].estimates)


def test_a_catalogue_that_is_too_large_is_redrawn_and_counted(example, st1):
    largest = max(st1, key=lambda one: one.events)
    limit = largest.events - 1
    (redrawn,) = example.run(example.ST1, [largest.seed // example.MAX_DRAWS], ["published"], limit)
    assert redrawn.events <= limit
    assert redrawn.set_aside > largest.set_aside
    assert f"after {redrawn.set_aside} with more" in example.report(example.ST1, [redrawn], limit)


def test_doubtful_and_failed_fits_are_counted(example, st1, monkeypatch):
    def refuse(*args, **options):
        raise quakecast.QuakecastError("No fit.")

    monkeypatch.setattr(quakecast, "fit", refuse)
    (failed,) = example.run(example.ST1, NUMBERS[:1], ["published"])
    unsettled = replace(st1[1], converged=False, warnings=("Still moving.",))
    text = example.report(example.ST1, [failed, unsettled, replace(st1[2], warnings=("Odd.",))])
    assert "| 2, 1, 1 of 3 |" in text
    assert f"seed {failed.seed}, m_c(t), published: No fit." in text

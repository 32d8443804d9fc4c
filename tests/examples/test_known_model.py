"""A small version of the campaign in examples/known_model.py."""

from pathlib import Path

import pytest
from scipy import stats

from science import FALSE_ALARM

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")

WINDOWS = 100


@pytest.fixture(scope="module")
def example():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "examples")
        import known_model

        yield known_model


@pytest.fixture(scope="module")
def result(example, tmp_path_factory):
    return example.campaign(WINDOWS, 1000, tmp_path_factory.mktemp("known"))


def surprise(result, model, test):
    """The chance of so many rejections at the nominal rate."""
    figures = result.evaluations["csep"].sel(model=model, test=test)
    windows = figures["windows"].item()
    return stats.binom.sf(round(figures["rejected"].item() * windows) - 1, windows, 0.05)


@pytest.mark.parametrize("evaluator", ["information-gain", "log-likelihood"])
def test_the_true_model_wins(result, evaluator):
    scores = result.evaluations[evaluator].squeeze()
    # Neither score looks at magnitudes, so the wrong b-value is for the CSEP tests to find.
    wrong = scores["pairwise_p_value"].sel(model="true", against=["busy", "poisson"])
    assert (wrong < 0.05).all()
    assert (scores["rank"].sel(model="true") < scores["rank"].sel(model=["busy", "poisson"])).all()


@pytest.mark.parametrize("test", ["number", "spatial", "pseudolikelihood", "resampled_magnitude"])
def test_the_true_model_is_rejected_no_more_often_than_is_nominal(result, test):
    assert surprise(result, "true", test) > FALSE_ALARM
    assert result.evaluations["csep"]["untied_p_value"].sel(model="true", test=test) > FALSE_ALARM


def test_wrong_models_are_rejected(result):
    assert surprise(result, "busy", "number") < FALSE_ALARM
    assert surprise(result, "high_b", "resampled_magnitude") < FALSE_ALARM


def test_the_tables_have_a_row_for_each_model_and_figure(example, result):
    assert "| true | 0.00 | 0.00 |" in example.campaign_table(result)
    assert "| coverage |" in example.coverage_table([example.intervals(0, 20)])

import json
from pathlib import Path

PAPER = Path(__file__).resolve().parents[2] / "examples" / "california_campaign.toml"

CAMPAIGN = """
catalog = {catalog}
region = "-120,-116,33,37"
mc = 3.1
simulations = 100
windows = {{ start = 2008, count = 3, days = 100 }}
models."[red]steady".model = "poisson"
models.slow.model = "poisson:log10_mu=-8"
"""


def test_evaluate_scores_a_fit_on_the_events_after_it(cli):
    cli("fit FILE --mc 3.1 --end 2005 --model poisson --region=-120,-116,33,37 --out fit.zarr")
    result = json.loads(cli("evaluate fit.zarr --observed FILE --json").out)
    scores = result["evaluations"]["log-likelihood"]
    assert result["start"] == "2005-01-01T00:00:00Z"
    assert abs(scores["temporal"] + scores["spatial"] - scores["total"]) < 1e-9


def test_run_prints_a_ranking_that_fits_the_terminal(cli, small_csv, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    Path("test.toml").write_text(CAMPAIGN.format(catalog=json.dumps(str(small_csv))))
    result = cli("run test.toml")
    assert result.status == 0
    assert "per_earthquake" in result.out
    assert "[red]steady" in result.out
    summary = json.loads(cli("run test.toml --json").out)
    ranking = summary["evaluations"]["information-gain"]["magnitude_model"]
    assert [(row["model"], row["rank"]) for row in ranking] == [("[red]steady", 1), ("slow", 2)]
    assert Path(summary["out"]).name == "test.zarr"


def test_the_papers_five_models_run_from_their_file(cli, data):
    text = PAPER.read_text().replace("count = 244", "count = 1").replace("100_000", "200")
    text = text.replace("start = 1985-01-01", "history_start = 1996-01-01\nstart = 1998-01-01")
    Path("paper.toml").write_text(text)
    catalog = data / "catalogs" / "california.csv"
    summary = json.loads(cli(f"run paper.toml --catalog {catalog} --json").out)
    assert summary["models"] == ["null", "PETAI", "par_only", "trig_only", "low_mc"]
    assert summary["computed"] == {"fits": 3, "forecasts": 5}
    assert not summary["failures"]

"""floatCSEP runs the model folder, and scores its forecasts."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

pytestmark = pytest.mark.skipif(sys.version_info >= (3, 13), reason="floatCSEP needs Python < 3.13")

EXPERIMENT = {
    "name": "trial",
    "time_config": {
        "start_date": "2009-01-01T00:00:00",
        "end_date": "2009-07-20T00:00:00",
        "horizon": "100days",
        "exp_class": "td",
    },
    "region_config": {
        "region": "region.txt",
        **{"mag_min": 3.05, "mag_max": 10.05, "mag_bin": 0.1, "depth_min": 0, "depth_max": 70},
    },
    "catalog": "catalog.csv",
    "model_config": "models.yml",
    "test_config": "tests.yml",
}
OPTIONS = {"region": "-120,-116,33,37", "mc": 3.1, "simulations": 40}


def test_an_experiment(small_catalog, tmp_path, monkeypatch):
    from floatcsep.experiment import Experiment
    from floatcsep.infrastructure.environments import VenvManager

    model = tmp_path / "quakecast"
    shutil.copytree(Path(__file__).parents[2] / "deploy" / "floatcsep", model)

    def install(environment, force=False):
        """Stands in for pip, which would take minutes to install quakecast again."""
        scripts = Path(environment.env_path, "bin")
        scripts.mkdir(parents=True, exist_ok=True)
        (scripts / "activate").touch()
        paths = [str(model), *sys.path]
        (scripts / "quakecast-floatcsep").write_text(
            f"#!{sys.executable}\nimport sys; sys.path[:0] = {paths!r}\n"
            "import quakecast_floatcsep; quakecast_floatcsep.main()"
        )
        (scripts / "quakecast-floatcsep").chmod(0o755)

    monkeypatch.setattr(VenvManager, "create_environment", install)
    frame = small_catalog.to_dataframe()
    rows = frame[["longitude", "latitude", "magnitude"]].set_axis(["lon", "lat", "mag"], axis=1)
    times = np.datetime_as_string(small_catalog.time)
    rows = rows.assign(time_string=times, depth=5, catalog_id=0, event_id=frame.index)
    rows.to_csv(tmp_path / "catalog.csv", index=False)
    cells = np.meshgrid(np.arange(-120, -116, 0.5), np.arange(33, 37, 0.5), indexing="ij")
    np.savetxt(tmp_path / "region.txt", np.column_stack([axis.ravel() for axis in cells]))
    entry = {"path": "quakecast", "func": "quakecast-floatcsep", "build": "venv"}
    files = {
        "config.yml": EXPERIMENT,
        "models.yml": [{"quakecast": entry | {"func_kwargs": OPTIONS}}],
        "tests.yml": [{"N": {"func": "catalog_evaluations.number_test"}}],
    }
    for name, content in files.items():
        text = yaml.safe_dump(content).replace("'2009", "2009").replace(":00'", ":00")
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)

    experiment = Experiment.from_yml("config.yml")
    experiment.stage_models()
    experiment.set_tasks()
    experiment.run()

    for start, end in (("2009-01-01", "2009-04-11"), ("2009-04-11", "2009-07-20")):
        (result,) = experiment.read_results(experiment.tests[0], f"{start}_{end}")
        assert result.observed_statistic == len(small_catalog.select(start=start, end=end))
        assert len(result.test_distribution) == 40
        assert np.mean(result.test_distribution) > 0

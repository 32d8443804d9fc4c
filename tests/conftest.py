import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import quakecast
from processes import Cluster, register
from quakecast import defaults
from quakecast.plugin.registry import installed

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real catalogues. Without it a test skips, except in CI, where it fails."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("QUAKECAST_DATA", beside))
    if not (folder / "catalogs").is_dir():
        reason = f"no real catalogues in {folder}; set QUAKECAST_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def small_catalog():
    """Twenty simulated years of a part of California, several hundred events from M 3.1."""
    truth = quakecast.assume(
        defaults.DEMO_MODEL, magnitudes=defaults.DEMO_MAGNITUDES, mc=3.1, region="-120,-116,33,37"
    )
    return quakecast.simulate(truth, start="1990", end="2010", seed=1)


@pytest.fixture(scope="session")
def small_csv(small_catalog, tmp_path_factory):
    path = tmp_path_factory.mktemp("catalog") / "small.csv"
    quakecast.read_catalog(small_catalog, out=path)
    return path


@pytest.fixture
def install(tmp_path_factory, monkeypatch):
    """Installs a package of one module, with a real entry point, for the length of a test."""
    modules = []

    def install(package, source):
        folder, module = tmp_path_factory.mktemp("site"), package.replace("-", "_")
        (folder / f"{module}.py").write_text(source, encoding="utf-8")
        register(folder, package, "1.2", module)
        monkeypatch.syspath_prepend(folder)
        modules.append(module)
        installed.cache_clear()

    yield install
    for module in modules:
        sys.modules.pop(module, None)
    installed.cache_clear()


@pytest.fixture
def third_party(install):
    """The plugins of third_party_plugins.py, installed."""
    install("third-party", "from third_party_plugins import *")


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """The address of a cluster with one worker process, which takes seconds to start."""
    with Cluster(tmp_path_factory.mktemp("shared")) as cluster:
        cluster.begin().add("shared")
        yield cluster.address

"""A client that is killed at any moment leaves nothing that misleads, or that blocks."""

import itertools
import multiprocessing
import os
import shutil
import signal
import warnings

import pytest
import xarray as xr

import quakecast
from faults import killed_at
from store_contents import contents

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")

OPTIONS = {"mc": 3.1, "model": "poisson", "days": 1, "simulations": 9000, "cell_size": 2}
# There are about a thousand moments, and each takes seconds. A stride of 1 tries them all.
STRIDE = int(os.environ.get("QUAKECAST_KILL_STRIDE", 317))


@pytest.fixture(scope="module")
def forks():
    if "forkserver" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs fork")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["quakecast.workflows.forecast", "scipy.linalg", "numba"])
    return context


def seed_of(store):
    """Of the result that xarray takes for complete, after reading all of it."""
    if not (store / "zarr.json").exists():
        return None
    with warnings.catch_warnings(action="ignore"):
        tree = xr.open_datatree(store, engine="zarr")
    assert bool(tree.children) == tree.attrs["complete"]
    return tree.attrs["seed"] if tree.children else None


@pytest.mark.parametrize("replaces", [False, True])
def test_the_same_command_finishes_after_sigkill(small_catalog, forks, tmp_path, replaces):
    whole = {
        seed: contents(
            quakecast.forecast(small_catalog, **OPTIONS, seed=seed, out=tmp_path / str(seed)).out
        )
        for seed in (0, 1)
    }
    out, options = tmp_path / "out", OPTIONS | {"out": tmp_path / "out", "overwrite": replaces}
    for moment in itertools.count(1, STRIDE):
        shutil.rmtree(out, ignore_errors=True)
        if replaces:
            shutil.copytree(tmp_path / "1", out)
        client = forks.Process(
            target=killed_at, args=(moment, "forecast", [small_catalog], options)
        )
        client.start()
        client.join()
        if client.exitcode != -signal.SIGKILL:
            break
        if (seed := seed_of(out)) is not None:
            assert whole[seed].items() <= contents(out).items(), moment
        else:
            with pytest.raises(quakecast.QuakecastError):
                quakecast.open_store(out)
        quakecast.forecast(small_catalog, **options)
        assert contents(out) == whole[0], moment
    assert client.exitcode == 0
    assert moment > 100

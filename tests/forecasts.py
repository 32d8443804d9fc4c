"""Forecasts written by hand, for the tests of evaluators."""

import numpy as np
import pandas as pd
import xarray as xr

from quakecast.catalog.times import Window
from quakecast.compute.context import RunContext
from quakecast.compute.seeds import Seed
from quakecast.plugin import Binned, ForecastSubject

HEADER = "lon,lat,mag,time_string,depth,catalog_id,event_id"


def binned(catalogs):
    """Each catalogue is a list of cells, or of (cell, magnitude class)."""
    events = [e if isinstance(e, tuple) else (e, 0) for catalog in catalogs for e in catalog]
    cell, level = np.array(events, dtype=int).reshape(-1, 2).T
    sizes = np.array([len(catalog) for catalog in catalogs], np.int32)
    return Binned(sizes, cell.astype(np.int32), level.astype(np.int16))


def subject(catalogs, observed, *, cells=3, past_rate=0.1):
    """Thirty days, in classes from M 3.0. The catalogues come in two blocks."""
    half = len(catalogs) // 2
    return ForecastSubject(
        window=Window.lasting("2020", 30),
        magnitudes=np.array([3.0, 3.1, 3.2]),
        longitude=np.arange(cells) / 10,
        latitude=np.zeros(cells),
        simulated=[binned(catalogs[:half]), binned(catalogs[half:])],
        observed=binned([observed]),
        past_rate=past_rate * np.array([1, 0.8, 0.6]),
    )


def context(seed=0):
    return RunContext(Seed(seed))


def write_csep(forecast, path):
    """A stored forecast in pyCSEP's catalogue format."""
    stored = xr.open_datatree(forecast.out, engine="zarr")["catalogs"]
    events = pd.DataFrame(
        {
            "lon": stored["longitude"].values,
            "lat": stored["latitude"].values,
            "mag": stored["magnitude"].values,
            "time_string": np.datetime_as_string(stored["time"].values, "us"),
            "depth": 5.0,
            "catalog_id": stored["simulation"].values,
            "event_id": "",
        }
    )
    empty = pd.DataFrame({"catalog_id": np.flatnonzero(stored["event_count"].values == 0)})
    rows = pd.concat([events, empty]).sort_values("catalog_id", kind="stable")
    rows.to_csv(path, index=False)
    return path

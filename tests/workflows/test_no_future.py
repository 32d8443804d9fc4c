"""No event at or after `at` can influence a forecast: the stores are the same, byte for byte."""

import numpy as np
import pandas as pd
import pytest

import quakecast
from quakecast import Catalog, QuakecastError
from store_contents import contents

AT = np.datetime64("2005-06-01", "us")
TICK = np.timedelta64(1, "us")


def event(time, longitude=-118.0, latitude=35.0, magnitude=7.5):
    columns = {"longitude": longitude, "latitude": latitude, "magnitude": magnitude}
    return pd.DataFrame({"time": np.atleast_1d(time), **columns})


FUTURES = {
    "changed": lambda future: future.assign(magnitude=future.magnitude + 1.03, latitude=34.0),
    "one exactly at the start": lambda future: event(AT),
    "far away and long after": lambda future: event(AT + np.timedelta64(90_000, "D"), 140, -40),
    "above the largest magnitude": lambda future: event(AT + TICK, magnitude=10.5),
    "a new commonest magnitude": lambda future: event(AT + TICK * np.arange(2000), magnitude=2.0),
}


@pytest.fixture(scope="module", params=["defaults", "earlier end", "stored fit", "translated fit"])
def forecast(request, small_catalog, tmp_path_factory):
    """Gives the store's contents for the same past followed by any other events."""
    past = small_catalog.select(end=AT).to_dataframe()

    def forecast(others):
        folder = tmp_path_factory.mktemp("future")
        frame = pd.concat([past, others])
        quakecast.read_catalog(Catalog(**dict(frame.items())), out=folder / "events.csv")
        options = {"end": "2004"} if request.param == "earlier end" else {}
        if request.param.endswith("fit"):
            quakecast.fit(folder / "events.csv", end="2004", out=folder / "fit")
            options = {"fit": folder / "fit", "mc": 3.6 if "translated" in request.param else None}
        quakecast.forecast(
            folder / "events.csv", at=AT, simulations=50, out=folder / "f", **options
        )
        return contents(folder / "f")

    return forecast


@pytest.fixture(scope="module")
def future(small_catalog):
    return small_catalog.select(start=AT).to_dataframe()


@pytest.fixture(scope="module")
def original(forecast, future):
    return forecast(future)


def test_the_future_changes_nothing(forecast, future, original):
    assert forecast(future[:0]) == original
    assert forecast(pd.concat([change(future) for change in FUTURES.values()])) == original


def test_the_last_microsecond_of_the_past_does(forecast, original):
    changed = forecast(event(AT - TICK, magnitude=6.0))
    assert changed["forecast/mean_count/c/0"] != original["forecast/mean_count/c/0"]


@pytest.mark.parametrize("end", [None, AT + TICK])
def test_a_fit_that_saw_the_future_is_refused(small_catalog, tmp_path, end):
    fit = quakecast.fit(small_catalog, model="poisson", end=end, out=tmp_path / "fit")
    for given in (fit, tmp_path / "fit"):
        with pytest.raises(QuakecastError, match="seen the future"):
            quakecast.forecast(small_catalog.select(end=AT), fit=given, at=AT)


def test_a_fit_may_end_where_the_forecast_starts(small_catalog):
    fit = quakecast.fit(small_catalog, end=AT)
    reused = quakecast.forecast(small_catalog, fit=fit, at=AT, simulations=100)
    assert reused.dataset.identical(
        quakecast.forecast(small_catalog, at=AT, simulations=100).dataset
    )


def test_an_end_after_the_start_of_the_forecast_is_refused(small_catalog):
    with pytest.raises(QuakecastError, match="--end must not be after --at"):
        quakecast.forecast(small_catalog, at=AT, end=AT + TICK)

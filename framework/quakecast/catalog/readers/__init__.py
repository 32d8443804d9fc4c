"""Reading catalogues."""

import os
from collections.abc import Callable

import pandas as pd

from quakecast.catalog.catalog import Catalog
from quakecast.catalog.readers.options import ReadOptions

__all__ = ["ReadOptions", "read"]


def read(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    options: ReadOptions,
    warn: Callable[[str], None],
) -> Catalog:
    """The catalogue in a clean CSV file or a DataFrame."""
    if not isinstance(source, pd.DataFrame):
        source = pd.read_csv(os.fspath(source), float_precision="round_trip")
    if "time" not in source:
        return Catalog(magnitude=source[options.column or "magnitude"])
    return Catalog(
        magnitude=source[options.column or "magnitude"],
        time=pd.to_datetime(source["time"], utc=True, format="ISO8601").dt.tz_localize(None),
        longitude=source["longitude"],
        latitude=source["latitude"],
        extra={name: source[name] for name in ("depth", "mc_current") if name in source},
    )

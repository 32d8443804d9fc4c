"""Reading catalogues: a format yields a `RawTable`, and `build_catalog` does the rest."""

import os
from pathlib import Path

import pandas as pd

from quakecast.catalog.catalog import Catalog
from quakecast.catalog.readers.build import build_catalog
from quakecast.catalog.readers.formats import read_table
from quakecast.catalog.readers.options import ReadOptions
from quakecast.catalog.readers.table import RawTable, Warn
from quakecast.errors import QuakecastError

__all__ = ["ReadOptions", "read"]


def read(
    source: str | os.PathLike[str] | pd.DataFrame, *, options: ReadOptions, warn: Warn
) -> Catalog:
    """The catalogue in a file or a DataFrame. Doubts go to `warn`, one message each."""
    if isinstance(source, pd.DataFrame):
        return build_catalog(RawTable.from_frame(source), options, warn)
    if not isinstance(source, str | os.PathLike):
        raise QuakecastError(
            f"A catalogue is read from a path or a DataFrame, not from a {type(source).__name__}."
        )
    try:
        return build_catalog(read_table(Path(source), options, warn), options, warn)
    except QuakecastError as error:
        raise QuakecastError(f"{os.fspath(source)}: {error}") from None

"""The `catalog` command, and the reading that every other command begins with."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

import pandas as pd

from quakecast.catalog.catalog import Catalog
from quakecast.catalog.readers import ReadOptions, read
from quakecast.catalog.region_spec import RegionLike, parse_region
from quakecast.catalog.times import TimeLike, Window, format_time, parse_time
from quakecast.catalog.whole_file import require_free
from quakecast.catalog.writer import write_csv
from quakecast.errors import QuakecastError, QuakecastWarning

# The last stands for ObsPy's and pyCSEP's catalogues, and for a list of any of these.
CatalogLike: TypeAlias = Catalog | str | os.PathLike[str] | pd.DataFrame | Any


class Reading(TypedDict, total=False):
    """The keywords that say how to read a file; see `read_catalog`."""

    column: str | None
    columns: Mapping[str, str]
    date_order: Literal["dmy", "mdy"] | None
    sheet: str | None


def read_catalog(
    source: CatalogLike,
    *,
    region: RegionLike | None = None,
    start: TimeLike | None = None,
    end: TimeLike | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    **reading: Unpack[Reading],
) -> Catalog:
    """Read, check and select a catalogue. Magnitudes stay as they were given.

    Args:
        source: A file, a DataFrame, a catalogue of quakecast, ObsPy or pyCSEP, or a list of
            those to merge.
        region: Keep the events in this region: a name, ``"west,east,south,north"`` or a file.
        start: Keep the events from this time on.
        end: Keep the events before this time.
        out: Also write the selection to this CSV file.
        overwrite: Replace that file if it exists.
        **reading: ``column``, the column of sizes, with which a plain sample is enough;
            ``columns``, column names by role; ``date_order``, ``"dmy"`` or ``"mdy"``;
            ``sheet``, that of a workbook.
    """
    if out is not None:
        require_free(out, overwrite=overwrite)
    area = None if region is None else parse_region(region)
    catalog = load(
        source, reading, lambda text: warnings.warn(text, QuakecastWarning, stacklevel=2)
    )
    selected = catalog.select(region=area, start=start, end=end)
    if start is not None and end is not None:
        Window(start, end)
    # A file of blasts was read well, and its counts are the answer; but it replaces no file.
    is_all_skipped = catalog.skipped and not len(catalog)
    if not len(selected) and (out is not None or not is_all_skipped):
        raise nothing_selected(catalog, region=region, start=start, end=end)
    if out is not None:
        write_csv(selected, Path(out))
    return selected


def load(source: CatalogLike, reading: Reading, warn: Callable[[str], None]) -> Catalog:
    """The catalogue that `source` holds."""
    options = ReadOptions(**reading)
    if isinstance(source, Catalog):
        if options != ReadOptions():
            raise QuakecastError(
                "column, columns, date_order and sheet apply to files, not a Catalog."
            )
        return source
    return read(source, options=options, warn=warn)


def nothing_selected(
    catalog: Catalog, *, region: RegionLike | None, start: TimeLike | None, end: TimeLike | None
) -> QuakecastError:
    """The error for an empty selection, naming the condition that emptied it."""
    if not len(catalog):
        reasons = "".join(f"; {count} skipped: {why}" for why, count in catalog.skipped.items())
        return QuakecastError(f"The catalogue has no events{reasons}.")
    place = ""
    if region is not None:
        area = parse_region(region)
        if not len(inside := catalog.select(region=area)):
            return QuakecastError(
                f"No event lies in the region {area.name}. The catalogue spans longitudes "
                f"{catalog.longitude.min():g} to {catalog.longitude.max():g} and latitudes "
                f"{catalog.latitude.min():g} to {catalog.latitude.max():g}; --region takes "
                "longitude first."
            )
        catalog, place = inside, " in the region"
    limits = (("from", start), ("before", end))
    period = " and ".join(f"{w} {format_time(parse_time(t))}" for w, t in limits if t is not None)
    return QuakecastError(
        f"There is no event{place} {period}. Those{place} run from {format_time(catalog.time[0])} "
        f"to {format_time(catalog.time[-1])}; choose a period that overlaps them."
    )


def load_for_use(source: CatalogLike, reading: Reading, warn: Callable[[str], None]) -> Catalog:
    """`load`, with a warning for rows of a file that were left out."""
    catalog = load(source, reading, warn)
    if catalog.skipped and not isinstance(source, Catalog):
        reasons = ", ".join(f"{why} ({count:,})" for why, count in catalog.skipped.items())
        warn(f"Some rows of the catalogue were left out: {reasons}.")
    return catalog

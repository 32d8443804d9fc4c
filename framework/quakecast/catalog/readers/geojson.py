"""GeoJSON points, and JSON lists of records."""

import json
from typing import Any

import numpy as np
import pandas as pd

from quakecast.catalog.readers.names import roles_of
from quakecast.catalog.readers.table import RawTable, Warn
from quakecast.errors import QuakecastError

# USGS writes times in milliseconds, and a depth in km where GeoJSON has a height in metres.
_USGS_PROPERTIES = {"mag", "place", "time"}


def read_geojson(text: str, warn: Warn) -> RawTable:
    """One row for each feature, or record."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise QuakecastError(
            f"the JSON is damaged or truncated ({error}). Download it again."
        ) from None
    if isinstance(document, dict):
        document = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(document, list) or not all(isinstance(each, dict) for each in document):
        raise QuakecastError(
            "this JSON is neither GeoJSON features nor a list of events. Save the catalogue as CSV."
        )
    if not document:
        frame = pd.DataFrame(columns=["time", "longitude", "latitude", "magnitude"], dtype=float)
    elif all("geometry" in each for each in document):
        frame = _features(document, warn)
    else:
        frame = pd.DataFrame(document)
    return RawTable.from_frame(frame, where=lambda row: f"event {row + 1}")


def _features(features: list[dict[str, Any]], warn: Warn) -> pd.DataFrame:
    properties = [each.get("properties") for each in features]
    frame = pd.DataFrame([each if isinstance(each, dict) else {} for each in properties])
    roles = dict(zip(frame.columns, roles_of(list(frame.columns)), strict=True))
    is_usgs = set(frame.columns) >= _USGS_PROPERTIES
    for name in {"time", "updated"} & set(frame.columns) if is_usgs else ():
        if frame[name].dtype.kind in "if" and not (frame[name].abs() > 1e14).any():
            frame[name] = frame[name].to_numpy().astype("datetime64[ms]")
    if is_usgs:
        # That is the epicentre's zone; the time is UTC.
        frame = frame.drop(columns="tz", errors="ignore")
    points = pd.DataFrame([_point(each, number) for number, each in enumerate(features, 1)])
    if points[0].notna().any():
        frame = frame.drop(columns=[k for k, r in roles.items() if r in ("longitude", "latitude")])
        frame = frame.assign(longitude=points[0], latitude=points[1])
    if "depth" not in roles.values() and points[2].notna().any():
        if is_usgs or np.nanmedian(pd.to_numeric(points[2], errors="coerce")) > 0:
            frame["depth"] = points[2]
        else:
            warn("The points' third coordinate was left out, since it seems to be no depth in km.")
    if any(each.get("id") is not None for each in features):
        frame["preferred_event_id"] = pd.Series([each.get("id") for each in features], dtype=object)
    return frame


def _point(feature: dict[str, Any], number: int) -> list[Any]:
    match feature["geometry"]:
        case None:
            return [None] * 3
        case {"type": "Point", "coordinates": list(coordinates)}:
            return [*coordinates, None, None, None][:3]
    raise QuakecastError(f"feature {number} is not a point. Keep only the epicentres.")

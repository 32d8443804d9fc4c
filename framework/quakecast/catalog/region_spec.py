"""Regions as users name them: by name, as a box, or in a polygon file."""

import json
import os
import re
from pathlib import Path
from typing import TypeAlias

import shapely

from quakecast.catalog.region import Region
from quakecast.errors import QuakecastError

RegionLike: TypeAlias = Region | str | os.PathLike[str]

# The RELM collection polygon (Schorlemmer and Gerstenberger 2007).
_CALIFORNIA = (
    (-125.7, 43.5), (-118.5, 43.5), (-118.5, 39.7), (-113.6, 36.1), (-112.6, 34.6),
    (-112.6, 34.3), (-113.1, 32.7), (-113.2, 31.8), (-114.5, 31.2), (-117.1, 31.0),
    (-117.4, 31.1), (-118.3, 31.5), (-118.8, 32.4), (-121.3, 33.3), (-122.0, 34.0),
    (-124.3, 37.5), (-125.9, 40.0), (-125.9, 40.5), (-125.7, 43.0),
)  # fmt: skip
_NAMED = {"california": _CALIFORNIA}


def parse_region(spec: RegionLike) -> Region:
    """A region from its name, ``west,east,south,north``, or a GeoJSON, WKT or vertex file."""
    if isinstance(spec, Region):
        return spec
    if not isinstance(spec, str | os.PathLike):
        raise QuakecastError(f"{spec!r} is not a region; give a text, a path or a Region.")
    text = os.fspath(spec).strip()
    if text.lower() in _NAMED:
        return Region(_NAMED[text.lower()], text.lower())
    sides = _numbers(text.split(","))
    if sides is not None and len(sides) == 4:
        return Region.box(west=sides[0], east=sides[1], south=sides[2], north=sides[3])
    # Unlike Path.is_file, this answers for a text that is too long to be a path.
    if not os.path.isfile(text):  # noqa: PTH113
        raise QuakecastError(
            f"The region {text!r} is not a known name ({', '.join(_NAMED)}), "
            "four numbers west,east,south,north, or a polygon file."
        )
    try:
        return _read_polygon(Path(text))
    except QuakecastError as error:
        raise QuakecastError(f"{text}: {error}") from None
    except OSError as error:
        raise QuakecastError(f"{text} cannot be opened: {error.strerror}.") from None


def _numbers(fields: list[str]) -> list[float] | None:
    try:
        return [float(field) for field in fields]
    except ValueError:
        return None


def _read_polygon(path: Path) -> Region:
    raw = path.read_bytes()
    text = raw.decode(json.detect_encoding(raw), errors="replace").strip()
    is_geojson = text.startswith("{")
    if not (is_geojson or re.match(r"(MULTI)?POLYGON\b[\sZM]*\(", text, re.IGNORECASE)):
        return Region(_vertices(text), path.name)
    try:
        shape = shapely.from_geojson(text) if is_geojson else shapely.from_wkt(text)
    except shapely.errors.ShapelyError as error:
        raise QuakecastError(f"it cannot be read as GeoJSON or WKT ({error}).") from None
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = [part for part in parts if isinstance(part, shapely.Polygon)]
    if not polygons:
        raise QuakecastError("it holds no polygon.")
    return Region(shapely.MultiPolygon(polygons), path.name)


def _vertices(text: str) -> list[list[float]]:
    """One vertex a line, longitude first unless a header line says otherwise."""
    vertices: list[list[float]] = []
    order = 1
    for number, line in enumerate(text.splitlines(), start=1):
        fields = re.findall(r"[^\s,;\"]+", line.lstrip("# "))
        if len(fields) == 2 and not vertices and re.match(r"lat|lon|lng|[xy]$", fields[0], re.I):
            order = -1 if fields[0][0] in "yY" or fields[0].lower().startswith("lat") else 1
        elif fields and not line.lstrip().startswith("#"):
            vertex = _numbers(fields)
            if vertex is None or len(vertex) != 2:
                raise QuakecastError(
                    f"line {number} is {line[:60]!r}, not a longitude and a latitude."
                )
            vertices.append(vertex[::order])
    return vertices

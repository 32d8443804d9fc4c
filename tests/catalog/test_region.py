import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from scipy import stats

from quakecast import QuakecastError, Region
from quakecast.catalog.region_spec import parse_region

WGS84 = Geod(ellps="WGS84")
PACIFIC = [(170, -10), (-170, -10), (-170, 10), (170, 10)]
FRAME = shapely.Polygon(shapely.box(0, 0, 10, 10).exterior, [shapely.box(4, 4, 6, 6).exterior])
HALVES = shapely.MultiPolygon([shapely.box(-180, -10, -170, 10), shapely.box(170, -10, 180, 10)])


def box_area(width, south, north):
    """The closed form for an ellipsoid, in km²."""
    e, sines = np.sqrt(WGS84.es), np.sin(np.radians([south, north]))
    below = sines / (1 - (e * sines) ** 2) + np.arctanh(e * sines) / e
    return WGS84.b**2 / 2e6 * np.radians(width) * (below[1] - below[0])


def inside(region, *points):
    longitude, latitude = np.transpose(points)
    return region.contains(longitude=longitude, latitude=latitude).tolist()


@pytest.mark.parametrize(
    ("spec", "width"),
    [
        ("5.85,10.6,45.7,47.9", 4.75),
        ("170,-170,-50,-30", 20),
        ("170,190,-50,-30", 20),
        ("-190,-170,-50,-30", 20),
        ("-100,100,0,1", 200),
        ("-180,180,80,90", 360),
        ("0,360,-90,90", 360),
        ("0,0.001,0,0.001", 0.001),
    ],
)
def test_the_area_of_a_box(spec, width):
    south, north = map(float, spec.split(",")[2:])
    assert parse_region(spec).area == pytest.approx(box_area(width, south, north), rel=1e-9)


@pytest.mark.parametrize(
    "region", [parse_region("california"), Region([(160, 50), (-150, 55), (-175, 85)])]
)
def test_the_area_of_a_polygon_agrees_with_geodesy(region):
    # On short pieces a geodesic and a line that is straight in degrees are the same.
    area, _ = WGS84.geometry_area_perimeter(shapely.segmentize(region.shape, 0.002))
    assert region.area == pytest.approx(abs(area) / 1e6, rel=1e-6)


@pytest.mark.parametrize(
    "outline",
    [
        PACIFIC,
        PACIFIC[::-1],
        [(170, -10), (190, -10), (190, 10), (170, 10)],
        [(170, -10), (180, -10), (-180, -10), *PACIFIC[1:3], (-180, 10), (180, 10), (170, 10)],
        HALVES,
    ],
)
def test_all_ways_to_cross_the_antimeridian_give_one_region(outline):
    region = Region(outline)
    assert region == parse_region("170,-170,-10,10")
    assert inside(region, (180, 0), (-180, 0), (-170, 10), (170, -10), (185, 0)) == [True] * 5
    assert inside(region, (0, 0), (169.99, 0), (-169.99, 0)) == [False] * 3


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("longitudes", [(0, 120, -120), (30, -90, 150), (-180, -60, 60, 180)])
def test_a_ring_round_the_globe_holds_the_nearer_pole(longitudes, sign):
    region = Region([(longitude, 70 * sign) for longitude in longitudes])
    assert region.area == pytest.approx(box_area(360, 70, 90), rel=1e-9)
    assert all(inside(region, *[(x, sign * y) for x in range(-180, 181, 30) for y in (70, 90)]))
    assert inside(region, (0, 69.9 * sign), (0, -80 * sign)) == [False, False]


def test_holes_are_outside_but_their_edges_are_not():
    region = Region(FRAME)
    assert region.area == pytest.approx(box_area(10, 0, 10) - box_area(2, 4, 6), rel=1e-9)
    assert inside(region, (5, 5), (4, 5), (3, 5)) == [False, True, True]


def test_a_hole_beyond_the_antimeridian():
    region = Region(shapely.Polygon(PACIFIC, [shapely.box(-176, 0, -174, 2).exterior]))
    assert inside(region, (-175, 1), (-177, 1), (175, 1)) == [False, True, True]


def test_overlapping_parts_count_once():
    parts = [shapely.box(0, 0, 2, 1), shapely.box(1, 0, 3, 1), shapely.box(10, 0, 11, 1)]
    assert Region(shapely.MultiPolygon(parts)).area == pytest.approx(box_area(4, 0, 1), rel=1e-9)


def test_points_on_a_slanted_edge_are_inside():
    region, steps = Region([(-120, 30), (-110, 30), (-110, 33)]), np.arange(1001)
    x, y = np.round(-120 + steps / 100, 2), np.round(30 + 3 * steps / 1000, 3)
    assert region.contains(longitude=x, latitude=y).all()
    assert not region.contains(longitude=x, latitude=y + 1e-7).any()


@pytest.mark.parametrize(
    "shape",
    [
        parse_region("california").shape,
        FRAME,
        shapely.Polygon([(0, 0), (50, 40), (50, 40.001)]),
        shapely.MultiPolygon([shapely.box(0, 0, 0.01, 0.01), shapely.box(60, 60, 61, 61)]),
        shapely.Polygon(FRAME.exterior, [shapely.box(5, 5, 5.001, 5.001).exterior]),
    ],
)
def test_the_raster_agrees_with_the_exact_test(shape):
    rng, (west, south, east, north) = np.random.default_rng(0), shape.bounds
    edge = shapely.get_coordinates(shapely.segmentize(shape, 0.05))
    near = [edge + rng.normal(0, spread, edge.shape) for spread in (1e-3, 0.01, 0.1, 0.3) * 5]
    anywhere = rng.uniform([west - 3, south - 3], [east + 3, north + 3], (50_000, 2))
    x, y = np.concatenate([*near, anywhere, [[np.nan, 0], [0, np.nan]]]).T
    region = Region(shape)
    assert np.array_equal(
        region.contains(longitude=x, latitude=y), shapely.intersects_xy(shape, x, y)
    )
    assert region.contains(longitude=edge[:, 0], latitude=edge[:, 1]).all()


@pytest.mark.parametrize("size", [11, 10_001])
def test_one_latitude_serves_for_many_longitudes(size):
    x = np.linspace(0, 10, size)
    assert np.array_equal(Region(FRAME).contains(longitude=x, latitude=5), (x <= 4) | (x >= 6))


@pytest.mark.parametrize("spec", ["170,-150,10,80", "-180,180,-90,90", "0,10,-90,-60"])
def test_samples_of_a_box_are_uniform_on_the_sphere(spec):
    region = parse_region(spec)
    west, south, east, north = region.shape.bounds
    x, y = region.sample(20_000, np.random.default_rng(0))
    low, high = np.sin(np.radians([south, north]))
    assert np.abs(x).max() <= 180
    assert stats.kstest((x - west) % 360 / (east - west), "uniform").pvalue > 1e-4
    assert stats.kstest((np.sin(np.radians(y)) - low) / (high - low), "uniform").pvalue > 1e-4


def test_samples_fall_in_parts_by_their_area():
    region = Region(shapely.MultiPolygon([FRAME, shapely.box(20, 60, 30, 70)]))
    x, y = region.sample(20_000, np.random.default_rng(0))
    sine = np.sin(np.radians([0, 10, 4, 6, 60, 70]))
    outer, hole, northern = (sine[1::2] - sine[::2]) * [10, 2, 10]
    assert region.contains(longitude=x, latitude=y).all()
    assert stats.binomtest(sum(x > 15), x.size, northern / (outer - hole + northern)).pvalue > 1e-4


@given(st.lists(st.tuples(st.floats(-180, 180), st.floats(-90, 90)), min_size=1, max_size=6))
def test_the_box_around_points_holds_them(points):
    x, y = np.transpose(points)
    assert all(inside(Region.around(longitude=x, latitude=y), *points))


def test_the_box_around_points_is_the_narrowest():
    region = Region.around(longitude=np.array([179.31, -178.2]), latitude=np.array([-17.0, -15.55]))
    assert region.shape.bounds == (179.3, -17.0, 181.8, -15.5)


@pytest.mark.parametrize(
    "outline",
    [
        [(170 + 1 / 3, 0), (-170, 1 / 7), (-175, 9)],
        [(-1e-20, 0), (1, 1e-7 / 3), (0, 1)],
        FRAME,
        shapely.MultiPolygon([FRAME, shapely.box(20, 1 / 7, 21, 1)]),
    ],
)
def test_a_region_reaches_a_worker_or_a_store_unchanged(outline):
    region = Region(outline, "wedge")
    copy = pickle.loads(pickle.dumps(region))
    assert (copy.name, copy.shape.wkb, hash(copy)) == ("wedge", region.shape.wkb, hash(region))


@pytest.mark.parametrize(
    ("outline", "message"),
    [
        ([(0, 0), (1, 1)], "at least three"),
        ([(0, 0), (1, 1), (0, 0)], "at least three"),
        ([(0, 0), (1, np.nan), (1, 0)], "at least three"),
        ("california", "at least three"),
        ([(0, 0), (1, 1), (2, 2)], "not valid"),
        ([(0, 0), (1, 1), (1, 0), (0, 1)], "not valid"),
        ([(35, -120), (36, -120), (36, -118)], "longitude before latitude"),
        (shapely.MultiPolygon(), "empty"),
    ],
)
def test_bad_outlines_are_refused(outline, message):
    with pytest.raises(QuakecastError, match=message):
        Region(outline)

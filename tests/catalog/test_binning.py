import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from quakecast.catalog.binning import (
    bin_magnitudes,
    ceil_index,
    edge_at_or_above,
    floor_index,
    reaches,
)

HALF = Fraction(1, 2)
WIDTHS = ["0.1", "0.2", "0.25", "0.3", "0.5", "1", "0.05", "0.01", "0.001", "0.000001"]
widths = st.sampled_from(WIDTHS).map(Fraction)
values = st.decimals(-360, 360, places=7).map(Fraction)


@given(values, widths)
@example(Fraction("2.65"), Fraction("0.1"))
@example(Fraction("-0.05"), Fraction("0.1"))
@example(Fraction("3.0499999"), Fraction("0.1"))
def test_rounding_is_that_of_decimal_arithmetic(value, width):
    x, w = float(value), float(width)
    assert floor_index(x, w) == math.floor(value / width)
    assert ceil_index(x, w) == math.ceil(value / width)
    assert bin_magnitudes(x, w) == float(math.floor(value / width + HALF) * width)
    assert edge_at_or_above(x, w) == float((math.ceil(value / width + HALF) - HALF) * width)


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("first", [-1000, 8_999_000, 123_456_789])
def test_every_edge_goes_up(width, first):
    w, numbers = Decimal(width), range(first, first + 2000)
    centres = np.array([float(k * w) for k in numbers])
    edges = np.array([float(k * w - w / 2) for k in numbers])
    assert floor_index(centres, float(w)).tolist() == list(numbers)
    assert ceil_index(centres, float(w)).tolist() == list(numbers)
    assert np.array_equal(bin_magnitudes(edges, float(w)), centres)
    assert np.array_equal(bin_magnitudes(centres, float(w)), centres)
    assert np.array_equal(edge_at_or_above(edges, float(w)), edges)


@given(st.integers(-100, 1000), st.integers(-4, 4), widths)
def test_a_bin_reaches_a_threshold_that_lies_below_its_top(k, quarters, width):
    threshold = (k + Fraction(quarters, 4)) * width
    assert reaches(np.array([float(k * width)]), float(threshold), float(width)) == (quarters < 2)


def test_a_width_of_zero_changes_nothing():
    sizes = np.array([3.049999999999999, 3.05, 1e300])
    assert np.array_equal(bin_magnitudes(sizes, 0), sizes)
    assert np.array_equal(edge_at_or_above(sizes, 0), sizes)
    assert reaches(sizes, 3.05, 0).tolist() == [False, True, True]


def test_huge_sizes_do_not_overflow():
    assert bin_magnitudes([3e20, -1e300, 2.65], 0.1) == pytest.approx([3e20, -1e300, 2.7], 1e-14)


def test_zero_has_no_sign():
    assert not np.signbit(bin_magnitudes([-0.04, -0.05, -0.0], 0.1)).any()

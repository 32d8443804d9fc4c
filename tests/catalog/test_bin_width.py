import warnings

import numpy as np
import pytest

import quakecast


@pytest.mark.parametrize(
    ("step", "offset", "width", "fits"),
    [
        (0.1, 0, 0.1, True),
        (0.01, 0, 0.1, True),
        (0.1, 0, 0.3, True),
        (0.1, 0, 0.2, False),
        (0.1, 0, 0.25, False),
        (0.1, 0, 0.01, False),
        (0.1, 0, 0, False),
        (0.2, 0, 0.1, False),
        (0.1, 0.05, 0.1, False),
    ],
)
def test_a_width_that_does_not_fit_is_a_warning(step, offset, width, fits):
    sizes = offset + step * np.round(
        np.random.default_rng(0).exponential(0.45, 500) / step + 3 / step
    )
    with warnings.catch_warnings(action="ignore"):
        fit = quakecast.completeness(quakecast.Catalog(magnitude=sizes), mc=3, bin_width=width)
    assert any("steps of" in warning for warning in fit.warnings) != fits

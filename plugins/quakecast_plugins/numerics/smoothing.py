"""Sums of heavy-tailed kernels on the sphere, K(r) = h / (2π (r² + h²)^1.5) per km².

The kernel is that of Helmstetter, Kagan and Jackson (2007); r and h are in km.
"""

import numpy as np
from numpy.typing import NDArray

from quakecast_plugins.numerics.compiled import vectorised
from quakecast_plugins.numerics.sphere import Floats, is_wide, to_squared_arcs
from quakecast_plugins.numerics.threads import map_parts

_TILE = 1024


def kernel_distance(bandwidth: Floats, probability: Floats) -> Floats:
    """The distance within which a kernel has `probability` of its mass."""
    return bandwidth * np.sqrt((1 - probability) ** -2.0 - 1)


def kernel_sums(
    centres: Floats, bandwidth: Floats, weight: Floats, at: Floats | None, threads: int
) -> Floats:
    """Σ weight K at the `cartesian` points `at`; if None, at each centre without its own kernel."""
    points = centres if at is None else at
    height = (weight * bandwidth / (2 * np.pi)).astype(np.float32)
    squared_width = (bandwidth**2).astype(np.float32)
    wide = is_wide(np.hstack([centres, points]))

    def run(first: int, last: int) -> Floats:
        return _sum(centres, height, squared_width, points, first, last, at is None, wide)

    visits = np.full(points.shape[1], centres.shape[1])
    return np.concatenate(list(map_parts(run, visits, threads)))


@vectorised
def _sum(
    centres: Floats,
    height: NDArray[np.float32],
    squared_width: NDArray[np.float32],
    points: Floats,
    first: int,
    last: int,
    leave_own_out: bool,
    wide: bool,
) -> Floats:
    sums = np.zeros(last - first)
    tile = np.empty(_TILE, np.float32)
    for begin in range(0, height.size, _TILE):
        squared = tile[: min(_TILE, height.size - begin)]
        x, y, z = centres[0, begin:], centres[1, begin:], centres[2, begin:]
        heights, widths = height[begin:], squared_width[begin:]
        for j in range(first, last):
            here = points[0, j], points[1, j], points[2, j]
            for i in range(squared.size):
                squared[i] = (x[i] - here[0]) ** 2 + (y[i] - here[1]) ** 2 + (z[i] - here[2]) ** 2
            to_squared_arcs(squared, wide)
            own = np.int32(j - begin if leave_own_out else -1)
            total = np.float32(0)
            for i in range(squared.size):
                spread = squared[i] + widths[i]
                term = heights[i] / (spread * np.sqrt(spread))
                total += term if np.int32(i) != own else np.float32(0)
            sums[j - first] += total
    return sums

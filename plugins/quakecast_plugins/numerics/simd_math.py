"""Single-precision log and exp made of arithmetic alone, so that loops over them vectorise.

Numba's own call the C library one value at a time. These are good to about 2e-7, relatively.
"""

import math

import numpy as np

from quakecast_plugins.numerics.compiled import vectorised

f32 = np.float32

_SQRT_HALF_BITS = 0x3F3504F3
_LN_2 = math.log(2)
_VANISHING, _HUGE = -50.0, 70.0


@vectorised
def log32(x: np.float32) -> np.float32:
    """ln x, for a positive, normal x."""
    # x = m 2^e with m between 1/√2 and √2, and ln m = 2 artanh((m - 1) / (m + 1)).
    shifted = np.int32(f32(x).view(np.int32) - _SQRT_HALF_BITS)
    m = np.int32((shifted & 0x7FFFFF) + _SQRT_HALF_BITS).view(np.float32)
    s = (m - f32(1)) / (m + f32(1))
    z = s * s
    series = f32(2) + z * (f32(2 / 3) + z * (f32(2 / 5) + z * f32(2 / 7)))
    return f32(f32(np.int32(shifted >> 23)) * f32(_LN_2) + s * series)


@vectorised
def exp32(x: np.float32) -> np.float32:
    """e^x; 0 below e^-50, since products that underflow are slow on many processors."""
    bounded = min(max(x, f32(_VANISHING)), f32(_HUGE))
    e = np.floor(bounded * f32(1 / _LN_2) + f32(0.5))
    r = bounded - e * f32(_LN_2)
    tail = f32(1 / 6) + r * (f32(1 / 24) + r * (f32(1 / 120) + r * f32(1 / 720)))
    series = f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))
    power = np.int32((np.int32(e) + 127) << 23).view(np.float32)
    return f32(series * power) if x > f32(_VANISHING) else f32(0)

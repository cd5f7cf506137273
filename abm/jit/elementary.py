"""Float32 logarithm, exponential and arctangent as short series, so that loops over them vectorise.

Each is good to a few units in the last place. None looks for NaN or infinity.
"""

import math

import numpy as np

from abm.jit.floats import Single, select
from abm.jit.unchecked import kernel

_LN_2 = Single(math.log(2))
_LN_2_HEAD = Single(0.693359375)  # So few bits that a whole multiple of it is exact.
_LN_2_TAIL = Single(math.log(2) - 0.693359375)
_ROOT_HALF_BITS = int(Single(math.sqrt(0.5)).view(np.int32))
_TAN_EIGHTH = Single(math.tan(math.pi / 8))
_ATANH = tuple(Single(2 / (2 * k + 1)) for k in range(4))
_EXP = tuple(Single(1 / math.factorial(k)) for k in range(7))
_ATAN = tuple(Single((-1) ** k / (2 * k + 1)) for k in range(7))


@kernel
def log(x: Single) -> Single:
    """For x of at least 1e-37."""
    shifted = np.int32(Single(x).view(np.int32) - _ROOT_HALF_BITS)
    near_one = np.int32((shifted & 0x7FFFFF) + _ROOT_HALF_BITS).view(np.float32)
    s = (near_one - Single(1)) / (near_one + Single(1))
    q, c = s * s, _ATANH
    return Single(np.int32(shifted >> 23)) * _LN_2 + s * (c[0] + q * (c[1] + q * (c[2] + q * c[3])))


@kernel
def exp(x: Single) -> Single:
    """For x up to 87. Below -87 it stays at about 1e-38."""
    x = select(x > Single(-87), x, Single(-87))
    doublings = np.floor(x * (Single(1) / _LN_2) + Single(0.5))
    r, c = x - doublings * _LN_2_HEAD - doublings * _LN_2_TAIL, _EXP
    series: Single = c[0] + r * (c[1] + r * (c[2] + r * (c[3] + r * (c[4] + r * (c[5] + r * c[6])))))
    return series * np.int32((np.int32(doublings) + 127) << 23).view(np.float32)


@kernel
def atan2(y: Single, x: Single) -> Single:
    """The angle of (x, y) in radians, from -π to π. That of (0, 0) is 0."""
    steep = abs(y) > abs(x)
    short, long = select(steep, abs(x), abs(y)), select(steep, abs(y), abs(x))
    wide = short > _TAN_EIGHTH * long
    t = select(wide, short - long, short) / select(wide, short + long, select(long > Single(0), long, Single(1)))
    q, c = t * t, _ATAN
    angle = t * (c[0] + q * (c[1] + q * (c[2] + q * (c[3] + q * (c[4] + q * (c[5] + q * c[6]))))))
    angle = select(wide, Single(math.pi / 4) + angle, angle)
    angle = select(steep, Single(math.pi / 2) - angle, angle)
    angle = select(x < Single(0), Single(math.pi) - angle, angle)
    signed: Single = select(y < Single(0), -angle, angle)
    return signed

"""Float32 arithmetic for loops that must vectorise, where a call to the maths library would prevent it."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from abm.jit.unchecked import hot_kernel

Single = np.float32
_SINE = tuple(Single((-1) ** k / math.factorial(2 * k + 1)) for k in range(6))
_COSINE = tuple(Single((-1) ** k / math.factorial(2 * k)) for k in range(7))


def _select(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    kind = typing.unify_types(chosen, otherwise)
    return kind(types.boolean, kind, kind), lambda context, builder, signature, values: builder.select(*values)


select: Any = intrinsic(_select)
"""`chosen if condition else otherwise` with no branch, for compiled code."""


@hot_kernel
def unit_vector_at(turn: Single) -> tuple[Single, Single]:
    """Cosine and sine of the angle that runs from -π to π as `turn` runs from 0 to 1, each to within 1e-6."""
    half = (turn - Single(0.5)) * Single(math.pi)
    q, s, c = half * half, _SINE, _COSINE
    sine = half * (s[0] + q * (s[1] + q * (s[2] + q * (s[3] + q * (s[4] + q * s[5])))))
    cosine = c[0] + q * (c[1] + q * (c[2] + q * (c[3] + q * (c[4] + q * (c[5] + q * c[6])))))
    return cosine * cosine - sine * sine, Single(2) * sine * cosine


@hot_kernel
def rounded_at_random(place: Single, step: Single, luck: Single) -> Single:
    """`place + step`, rounded up or down by the uniform draw `luck` so that the mean over draws is exact."""
    exponent = np.int32(Single(place + step).view(np.int32) & np.int32(0x7F800000))
    spacing = exponent.view(np.float32) * Single(2.0**-23)
    return place + (step + (luck - Single(0.5)) * spacing)

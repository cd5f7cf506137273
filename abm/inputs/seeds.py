"""From anything that Mesa accepts as `rng` to the one integer that decides a run."""

import re
import secrets
from numbers import Integral
from typing import Any

import numpy as np

from abm.errors import InputError, brief

SEED_LIMIT = 2**63


def seed_from(rng: Any) -> int:
    """An integer stands for itself, a NumPy generator or seed sequence gives one, and None draws a new one."""
    if rng is None:
        return secrets.randbelow(2**48)  # Short enough to survive a spreadsheet or JavaScript.
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**48))
    if isinstance(rng, str) and re.fullmatch(r"[0-9]{1,19}", rng.strip()):  # From a text field.
        rng = int(rng)
    if isinstance(rng, bool) or not isinstance(rng, Integral) or not 0 <= int(rng) < SEED_LIMIT:
        raise InputError(f"the seed must be a whole number from 0 to 2^63 - 1, not {brief(rng)}.")
    return int(rng)

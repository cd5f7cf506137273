"""Runs rules, given as text, in both engines, and says how their outcomes compare."""

import importlib.util
import math
import re
import signal
import sys
import textwrap
import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

import abm
from abm.errors import LimitError, RuleError

SAME, BOTH_FAIL, REFUSED, BEYOND, ENDLESS, DIFFERENT = (
    "the same values",
    "an error in both",
    "refused",
    "stopped at a stated limit",
    "too slow in Python",
    "DIFFERENT",
)
DTYPES = ["bool_", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "float32", "float64"]

_MODEL = """
import builtins, cmath, copy, functools, heapq, math, operator, statistics
from enum import IntEnum
from typing import NamedTuple, Optional

import numba
import numpy as np
import numpy.polynomial.polynomial as polynomial
import numpy.lib.stride_tricks as stride_tricks
from numpy import linalg

import abm

NOTES = []


@abm.python
def note(value) -> None:
    NOTES.append(copy.deepcopy(value))


def halved(value):
    return value // 2


def doubled(value):
    return value + value


class Offer(NamedTuple):
    price: float
    amount: int


class Stage(IntEnum):
    YOUNG = 0
    GROWN = 1
    OLD = 2


class Bench(abm.Model):
    count: int = 0
    heat: float = 0.0
    log: list[int]

    def setup(self):
        self.grid = abm.Grid((3, 3), torus=True)
        self.grid.create_property_layer("food", 3, dtype=int)

    def tick(self):
        pass


class Probe(abm.CellAgent):
    x: float
    y: float
    n: int
    m: int
    flag: bool
    stage: Stage
    counts: list[int]
    weights: list[float]
    friend: Optional["Probe"]
    known: list["Probe"]
    admirers = abm.referrers("Probe", "friend")

    def rest(self, amount):
        self.y += amount

    def run(self, which):
"""

_warned = []  # Whether NumPy has met a division by zero, an overflow or the like.


class Verdict(NamedTuple):
    kind: str
    detail: str = ""


def compare(rules, prepare, seeds, folder, tolerances=None):
    """For each rule a verdict on each seed. `prepare(module, model, seed)` gives a new model its agents and arrays.

    The rules are compiled together, which is quicker. Those that are refused are taken out, and the rest tried again.
    """
    verdicts, left = {}, dict(enumerate(rules))
    while left:
        module, owners = _module_of(left, Path(folder))
        try:
            _outcome(module, prepare, seeds[0], "compiled", -1)
        except RuleError as refusal:
            reasons = re.findall(rf'(.*)\n  File "{re.escape(module.__file__)}", line (\d+)', str(refusal))
            blamed = {owners[int(line)]: reason for reason, line in reasons if int(line) in owners}
            if not blamed and len(left) > 1:  # It names a helper's line, so each is tried alone.
                for number, rule in left.items():
                    (verdicts[number],) = compare([rule], prepare, seeds, folder, tolerances and [tolerances[number]])
                break
            for number, reason in (blamed or dict.fromkeys(left, str(refusal))).items():
                verdicts[number] = [Verdict(REFUSED, reason)]
                del left[number]
            continue
        for number in left:
            tolerance = tolerances[number] if tolerances else 0
            verdicts[number] = [_verdict(module, prepare, seed, number, tolerance) for seed in seeds]
        break
    return [verdicts[number] for number in range(len(rules))]


def _module_of(rules, folder):
    """The module, and for each of its lines the number of the rule that it belongs to."""
    lines, owners = _MODEL.splitlines(), {}
    for number in rules:
        lines += [f"        if which == {number}:", f"            self.rule_{number}()"]
    for number, rule in rules.items():
        own = [f"    def rule_{number}(self):", *textwrap.indent(rule, " " * 8).splitlines()]
        owners |= dict.fromkeys(range(len(lines) + 1, len(lines) + len(own) + 1), number)
        lines += own
    path = folder / f"rules_{len(list(folder.glob('rules_*.py')))}.py"
    path.write_text("\n".join(lines) + "\n")
    specification = importlib.util.spec_from_file_location(path.stem, path)
    module = sys.modules[path.stem] = importlib.util.module_from_spec(specification)
    with warnings.catch_warnings(action="ignore"):
        specification.loader.exec_module(module)
    return module, owners


class _TooSlow(BaseException):
    """Python's whole numbers can grow without end."""


@contextmanager
def _at_most(seconds):
    def give_up(*_):
        raise _TooSlow

    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def _outcome(module, prepare, seed, engine, which):
    """What the rule noted, and then the model's state or the error."""
    model = module.Bench(rng=seed, engine=engine)
    prepare(module, model, seed)
    module.NOTES.clear()
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(call=lambda *_: _warned.append(True), all="call"):
            model.agents.do("run", which)
    except Exception as error:
        if which < 0:
            raise
        return list(module.NOTES), error
    arrays = [value for value in vars(model).values() if isinstance(value, np.ndarray)]
    pending = len(model._events) if hasattr(model._events, "__len__") else 0
    return list(module.NOTES), [list(model.state().items()), arrays, model.count, model.heat, list(model.log), pending]


def _verdict(module, prepare, seed, number, tolerance):
    _warned.clear()
    try:
        with _at_most(2):
            expected, their_end = _outcome(module, prepare, seed, "python", number)
    except _TooSlow:
        return Verdict(ENDLESS)
    noted, our_end = _outcome(module, prepare, seed, "compiled", number)
    for place, (ours, theirs) in enumerate(zip(noted, expected, strict=False)):
        if not alike(ours, theirs, tolerance):
            return Verdict(DIFFERENT, f"seed {seed}, note {place}: {ours!r} where Python has {theirs!r}")
    failures = [isinstance(end, Exception) for end in (our_end, their_end)]
    is_told_later = str(their_end).startswith("an item of")  # Python checks a column's list when the pass ends.
    if all(failures) and (len(noted) == len(expected) or (is_told_later and len(noted) < len(expected))):
        return Verdict(BOTH_FAIL, repr(their_end))
    is_warned_of = _warned and isinstance(our_end, ZeroDivisionError | ValueError)
    if (isinstance(our_end, LimitError) or is_warned_of) and len(noted) <= len(expected):
        return Verdict(BEYOND, str(our_end))
    if len(noted) == len(expected) and not any(failures) and alike(our_end, their_end, tolerance):
        return Verdict(SAME)
    ends = [
        f"{end!r} {getattr(end, '__notes__', [''])[0].splitlines()[-1:]}" if failed else "its end"
        for end, failed in zip((our_end, their_end), failures, strict=True)
    ]
    if not any(failures) and len(noted) == len(expected):
        pairs = zip(
            [*our_end[0], *our_end[1], *our_end[2:]], [*their_end[0], *their_end[1], *their_end[2:]], strict=True
        )
        ends = next(pair for pair in pairs if not alike(*pair, tolerance))
    return Verdict(DIFFERENT, f"seed {seed}: {len(noted)} notes and {ends[0]}; Python: {len(expected)} and {ends[1]}")


def alike(ours, theirs, tolerance=0):
    """Numbers are compared by value, since a variable that may be a float always is one in compiled code."""
    if isinstance(theirs, np.ndarray) and theirs.ndim:
        is_like = isinstance(ours, np.ndarray) and (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
        return is_like and alike(ours.ravel().tolist(), theirs.ravel().tolist(), tolerance)
    if isinstance(theirs, list | tuple):
        is_like = isinstance(ours, list | tuple) and len(ours) == len(theirs)
        return is_like and all(alike(*pair, tolerance) for pair in zip(ours, theirs, strict=True))
    ours, theirs = (
        each.item() if isinstance(each, np.generic | np.ndarray) and each.size == 1 else each for each in (ours, theirs)
    )
    if isinstance(ours, float) and isinstance(theirs, float):
        return (math.isnan(ours) and math.isnan(theirs)) or math.isclose(
            ours, theirs, rel_tol=tolerance, abs_tol=tolerance
        )
    return not isinstance(ours, np.ndarray) and not isinstance(ours, abm.Agent) and ours == theirs

"""Claims, the evidence for them, and how a verdict follows from it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from matplotlib.figure import Figure

from batch.claims.lab import Lab

REPRODUCED = "reproduced"
CHANGED = "reproduced with a change"
NOT_REPRODUCED = "not reproduced"
NOT_TESTED = "not tested at this scale"

Source = Literal["paper", "project"]


class Finding(NamedTuple):
    """Whether the rule holds for one set of runs, and the numbers that decided it, with their intervals."""

    holds: bool
    measured: str

    def __and__(self, other: "Finding") -> "Finding":
        return Finding(self.holds and other.holds, f"{self.measured} {other.measured}")

    def beside(self, text: str) -> "Finding":
        """With numbers that the rule does not judge."""
        return Finding(self.holds, f"{self.measured} Not judged: {text}")


@dataclass(frozen=True)
class Evidence:
    """What the test of a claim returns: its finding, and the finding of the same rule on the control runs."""

    result: Finding
    control: Finding
    size: str
    """What was run, such as "50 ants, 20 runs a point"."""
    figure: Figure | None = None
    change: str = ""
    """How `result` departs from the paper's printed rules or values, if it does."""
    printed: Finding | None = None
    """With a `change`: the same rule on runs as printed."""
    untested: str = ""
    """Why this scale cannot decide, if it cannot. The findings are still shown."""

    def __post_init__(self) -> None:
        if bool(self.change) != (self.printed is not None):
            raise ValueError("a change and the finding with the printed values go together")

    @property
    def verdict(self) -> str:
        if self.untested:
            return NOT_TESTED
        if not self.result.holds or self.control.holds:  # A rule that the control passes shows nothing.
            return NOT_REPRODUCED
        return CHANGED if self.printed and not self.printed.holds else REPRODUCED


class Claim(NamedTuple):
    """A statement with the test that decides it. The decorator `claim` makes one."""

    id: str
    paper: str
    rule: str
    control: str
    test: Callable[[Lab], Evidence]
    source: Source = "paper"
    hindsight: str = ""


class Report(NamedTuple):
    """What a study found."""

    text: str
    size: str
    figure: Figure | None = None


class Study(NamedTuple):
    """An experiment that answers a question of the paper's. It has no verdict."""

    id: str
    question: str
    run: Callable[[Lab], Report]


class Paper(NamedTuple):
    """The claims and studies of one paper, which `abm reproduce` runs."""

    citation: str
    claims: Sequence[Claim]
    studies: Sequence[Study] = ()
    reading: str = ""
    """How the paper is read where it is unclear. It holds for all its claims."""
    seed: int = 0
    """All runs take their seeds from this. Give it a new value once a rule or a reading has been chosen by results."""
    minutes: tuple[float, float] | None = None
    """Roughly how many minutes one core needs for all of it, at quick and at full scale. The user is told first."""


def claim(
    id: str, *, paper: str, rule: str, control: str, source: Source = "paper", hindsight: str = ""
) -> Callable[[Callable[[Lab], Evidence]], Claim]:
    """`paper` is the statement, `rule` what decides it, and `control` the runs that must fail the rule.

    A statement that the paper does not make has the `source` "project". `hindsight` names whatever in the rule or the
    values was chosen after results had been seen.
    """
    if source not in ("paper", "project"):
        raise ValueError(f'source must be "paper" or "project", not {source!r}')
    return lambda test: Claim(id, paper, rule, control, test, source, hindsight)


def tallies(entries: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """For each source that has claims among the entries, a sentence that counts their verdicts."""
    sentences = {}
    for source, title in {"paper": "From the papers", "project": "This project's own"}.items():
        counts = Counter(entry["verdict"] for entry in entries if "verdict" in entry and entry["source"] == source)
        parts = [f"{counts[name]} {name}" for name in (REPRODUCED, CHANGED, NOT_REPRODUCED, NOT_TESTED) if counts[name]]
        if total := counts.total():
            sentences[source] = f"{title}, {total} claim{'s' * (total > 1)}: {', '.join(parts)}."
    return sentences


def study(id: str, *, question: str) -> Callable[[Callable[[Lab], Report]], Study]:
    """Decorate a function that runs an experiment and returns a `Report`, to make it a `Study`."""
    return lambda run: Study(id, question, run)

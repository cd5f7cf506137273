"""The source of the rules that a model runs."""

import inspect
import textwrap
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from abm import files
from abm.model import Model


def written_classes(kind: type) -> list[type]:
    """A class and those of its bases that are not the framework's or Mesa's."""
    others = ("abm", "mesa", "builtins", "typing")
    return [
        c for c in kind.__mro__ if c.__module__.startswith(files.PREFIX) or c.__module__.split(".")[0] not in others
    ]


def rules_of(model: Model[Any]) -> dict[str, Any]:
    """A note on how they run, and each piece as a title and as HTML: first the agents, and then the tick."""
    kinds = list(model._world.kinds) if "_world" in vars(model) else [model.agent_class] * bool(model.population.count)
    agents = dict.fromkeys(base for kind in kinds for base in written_classes(kind))
    owners = written_classes(type(model))
    ticks = [vars(owner)[name] for owner in owners for name in ("tick", "run_rules") if name in vars(owner)]
    if not kinds:
        note, pieces = "This run has no agents. The model works on whole arrays.", owners[:1]
    elif model.uses_kernel is True:
        note, pieces = (
            "A tuned kernel does exactly this, faster. Change a rule, and your code runs in its place.",
            [*agents, *ticks],
        )
    else:
        note, pieces = "This is the code that runs.", [*agents, *ticks] if agents else owners[:1]
    return {"note": note, "pieces": [shown for piece in pieces if (shown := _shown(piece))]}


@lru_cache(maxsize=256)
def _shown(piece: Any) -> dict[str, str] | None:
    """It is kept, since the file may be edited while this code still runs."""
    with suppress(OSError, TypeError, SyntaxError, IndexError):
        lines, first = inspect.getsourcelines(piece)
        formatter = HtmlFormatter(
            cssclass="abm-code", noclasses=True, nobackground=True, linenos="inline", linenostart=first
        )
        html = highlight(textwrap.dedent("".join(lines)), PythonLexer(), formatter)
        return {"title": f"{piece.__qualname__}, in {Path(inspect.getfile(piece)).name}", "html": html}
    return None

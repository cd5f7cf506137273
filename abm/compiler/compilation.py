"""What is known of a pass while it is compiled, and what its operations may ask of the `Program` that holds them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

import mesa
from numba.core.registry import cpu_target

from abm.agents.agent import Agent
from abm.agents.calls import NUMBER_CLASSES, Call
from abm.compiler.dependencies import RuleDependencies, is_users
from abm.compiler.handles import AgentType, Callee, Method, TypedOperation, holds_handle
from abm.compiler.origins import Provenance
from abm.compiler.python_calls import CallSite
from abm.compiler.tick_screening import Tick
from abm.spaces.world import World
from abm.storage.random import INHERITED


class Compilation(ABC):
    """`layout` gives the type and the place of each shared value."""

    def __init__(
        self,
        world: World,
        dependencies: RuleDependencies,
        kinds: list[type[Agent]],
        rule: str | tuple[Call, ...] | Tick,
        at_once: bool,
        layout: dict[str, Any],
        keywords: tuple[str, ...],
    ) -> None:
        self.world, self.rule, self.at_once, self.layout, self.keywords = world, rule, at_once, layout, keywords
        self.typing, self.written = cpu_target.typing_context, dependencies.written
        self.python_functions, self.own_names = dependencies.python_functions, dependencies.own_methods
        self._dicts, self.first_draws = dependencies.dicts, world.first_draws.get(rule)  # type: ignore[arg-type]
        self.tracks_own = at_once and bool(world.array_formats)
        self.tick = rule if isinstance(rule, Tick) else None
        self.acting = AgentType(self.agent_type(kinds).kinds if kinds else [(Agent, -1)], is_own=self.tracks_own)
        self.passes: list[tuple[Any, ...]] = []  # Those that a tick starts.
        self.argument_count = sum(map(str.isdigit, layout))
        self.has_newborn = dependencies.may_give_birth
        holds_agents = any(holds_handle(kind, AgentType) for kind, _ in layout.values())
        self.has_dead = dependencies.may_remove or holds_agents or self.tick is not None
        self.place: Any = None  # The statement that is being worked on.
        self.files: list[str] = []
        self.provenance = Provenance()
        self.sites: list[CallSite] = []
        self.runs_events = self.uses_events = isinstance(rule, tuple)
        self.calls = dict.fromkeys(rule if isinstance(rule, tuple) else ())  # Those, and all that it schedules.
        self.classes = NUMBER_CLASSES | dependencies.classes | getattr(world.events, "classes", {})
        self.is_sequential = "spawn" in dependencies.names  # Whether the order of the turns shows in the result.
        self.meets_others = False  # Whether it holds a collection of agents anywhere.

    def agent_type(self, kinds: Iterable[type[Agent]]) -> AgentType:
        return AgentType((kind, self.world.kinds[kind].number) for kind in kinds)

    def number_of(self, place: Any, function: Any) -> int:
        """What stands for a line of the user's in `failures`."""
        if not is_users(function):
            return 0
        if place.filename not in self.files:
            self.files.append(place.filename)
        return int(self.files.index(place.filename) << 32 | place.line)

    def may_compile(self, function: Any) -> bool:
        is_marked = hasattr(function, "in_rules") or hasattr(function, "runs_as_python")
        return is_marked or is_users(function) or function in (mesa.Agent.step, mesa.Agent.advance, *INHERITED)

    @abstractmethod
    def check_variables(self, function: Any, variables: dict[str, Any]) -> None:
        """Raise a `Refusal` if the function may not hold variables of these types."""

    @abstractmethod
    def constant(self, value: Any, name: str, user: Any = None) -> Any:
        """What numba is given for a global, or for an attribute of a module or class."""

    @abstractmethod
    def constant_value(self, value: Any, name: str) -> TypedOperation:
        """The operation that gives such a value."""

    @abstractmethod
    def reading(self, handle: Any, name: str) -> TypedOperation:
        """The operation that gives an attribute."""

    @abstractmethod
    def calling(self, called: Callee | Method, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
        """The operation takes a method's own handle first, and the keywords' values last."""

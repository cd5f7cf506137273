"""A pass: every agent of a set gets one turn, in Python or in compiled code."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from abm.agents.simultaneous import Tally, arrays_locked, frozen, require_sums
from abm.agents.totals import totals_of
from abm.errors import InputError, SimulationError, brief, suggestion
from abm.spaces.world import World
from abm.storage.draws import claim_first_draws, give_normal, give_uniform
from abm.storage.memory import GONE, MOST_KINDS, mask_for
from abm.storage.slots import begin_pass, begin_turn, end_pass
from abm.storage.table import Table

_ALL = -1


def activate(
    agents: Any,
    rule: str | Callable[..., Any],
    arguments: tuple[Any, ...],
    keywords: dict[str, Any],
    shuffled: bool = False,
    at_once: bool = False,
) -> None:
    """`agents` is an agent set. The compiler, which builds on this package, is reached through the model."""
    if (adapter := agents._world.adapter) is None:
        _take_turns(agents, rule, arguments, keywords, shuffled, at_once, True)
    else:
        adapter.activate(rule, at_once, partial(_take_turns, agents, rule, arguments, keywords, shuffled, at_once))


def _take_turns(
    agents: Any,
    rule: str | Callable[..., Any],
    arguments: tuple[Any, ...],
    keywords: dict[str, Any],
    shuffled: bool,
    at_once: bool,
    may_compile: bool,
) -> None:
    world = agents._world
    may_compile = may_compile and isinstance(rule, str) and world.model.engine != "python"
    if world.network is not None:
        world.network._require_unchanged()
    if world.simultaneous:
        raise SimulationError("a rule that runs in `simultaneous_do` cannot start another pass.")
    if world.compiled_pass:
        raise SimulationError("a function that a compiled rule calls cannot start another pass. Loop over the agents.")
    if agents._has_repeats:
        raise InputError("a pass gives each agent one turn, and `take` was given a place twice.")
    if agents._is_whole:
        count, chosen = _ALL, agents._kind
    else:
        references = agents._references()
        count, tables = len(references), agents._tables()
        numbers = np.unique(references & MOST_KINDS) if len(tables) > 1 or not count else range(MOST_KINDS)
        world.order[:count], chosen = references, tuple(table.kind for table in tables if table.number in numbers)
    key = _key_of(world, chosen, rule, at_once)
    if arguments or keywords:
        key += (len(arguments), *keywords)
    compiled = world.compiled_passes.get(key) if may_compile else None
    values = (*arguments, *keywords.values()) if keywords else arguments
    if compiled is None or not (compiled.is_current() and compiled.refresh(values)):
        known = -1
        while known != (known := len(world.kinds)):  # A class whose agents the rule makes may take part too.
            tables = agents._tables() if count == _ALL else [world.kinds[kind] for kind in chosen]
            able = _able(tables, rule, agents._kind)
            if able and isinstance(rule, str):
                world.model._compiler.announce_births(world, rule, able, is_compiled=may_compile)
        if not may_compile or not able:
            _in_python(world, able, count, shuffled, at_once, rule, arguments, keywords)
            return
        compiled = world.model._compiler.CompiledPass(
            world, able, str(rule), at_once, values, tuple(keywords), before=compiled
        )
        if len(able) == len(tables):  # Else the others must be looked at each time.
            world.compiled_passes[key] = compiled
    if world.first_draws:
        claim_first_draws(world, bit_of(world, rule))
    if compiled.run(count, shuffled):
        world.tidy()


def known_pass(agents: Any, rule: str, at_once: bool) -> Any:
    """The compiled pass, ready to run, that all of a model or a class have made before without arguments. Or None."""
    world = agents._world
    compiled = world.compiled_passes.get(_key_of(world, agents._kind, rule, at_once))
    return compiled if compiled and compiled.is_current() and compiled.refresh(()) else None


def _key_of(world: World, kinds: Any, rule: Any, at_once: bool) -> tuple[Any, ...]:
    """That of a pass without arguments in `compiled_passes`."""
    return kinds, rule, at_once, world.first_draws.get(rule) if world.first_draws else None


def bit_of(world: World, rule: Any) -> int:
    """That of a rule in `draws_due`, or 0 if it has no first draws."""
    return 1 << list(world.first_draws).index(rule) if rule in world.first_draws else 0


def _able(tables: list[Table], rule: Any, kind: type | None) -> list[Table]:
    """The tables whose class has the rule. The others must be empty."""
    if not isinstance(rule, str):
        if not callable(rule):
            raise InputError(f"a pass needs the name of a rule, or a function, not {brief(rule)}.")
        return tables
    able = [table for table in tables if callable(getattr(table.kind, rule, None))]
    lacking = [table.kind for table in tables if table not in able and (table.living or not able)]
    if owner := (lacking[0] if lacking else None if callable(getattr(kind, rule, None)) else kind):
        rules = [name for name in dir(owner) if not name.startswith("_") and callable(getattr(owner, name))]
        raise InputError(f"{owner.__name__} has no rule {rule!r}. {suggestion(rule, rules)}".strip())
    return able


def _in_python(
    world: World,
    tables: list[Table],
    count: int,
    shuffled: bool,
    at_once: bool,
    rule: Any,
    arguments: tuple[Any, ...],
    keywords: dict[str, Any],
) -> None:
    worker, model = world.worker, world.model
    if world.first_draws:
        claim_first_draws(world, bit_of(world, rule))
    count = begin_pass(worker, mask_for(tables), count, shuffled)
    key, agents = world.key, world.views(world.order[:count])

    def take_turns(after_each: Callable[[], None]) -> None:
        for agent in agents:
            if agent._table.alive[agent._slot] != GONE:
                begin_turn(worker, key, agent._table, agent._slot)
                if world.gives_draws:
                    for give, numbers in zip((give_uniform, give_normal), world.first_draws[rule](agent), strict=True):
                        give(worker, np.array(numbers, float))
                if isinstance(rule, str):
                    getattr(agent, rule)(*arguments, **keywords)
                else:
                    rule(agent, *arguments, **keywords)
                after_each()

    try:
        if at_once:
            require_sums(model._compiler.dependencies_of(world, rule, tables))
            tally = Tally(
                model, {name: column_type for name, column_type in totals_of(model).items() if hasattr(model, name)}
            )
            with frozen(world, tables, None), arrays_locked(model):
                take_turns(tally.take)
                world.lists.take_back_borrowed(check=True)
                world.lists.write_back()
            tally.give_back()
        else:
            take_turns(lambda: None)
            world.lists.write_back()
    finally:
        world.lists.take_back_borrowed(check=False)
        untidy = end_pass(worker, key)
    if untidy:
        world.tidy()

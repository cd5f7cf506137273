"""One rule for some kinds of agent, with all that it calls, compiled into one library."""

import heapq
import inspect
import math
import random
import statistics
from collections.abc import Sequence
from enum import Enum, IntEnum
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import mesa
import numpy as np
from numba import types
from numba.core import ir
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError
from numba.core.imputils import lower_constant

from abm.agents.agent import Agent
from abm.agents.columns import Column
from abm.agents.sets import SetsByKind
from abm.compiler import (
    attributes,
    births,
    events,
    exact,
    language,
    mathematics,
    operators,
    python_sites,
    sequences,
    space_operations,
    standard,
    tick_operations,
)
from abm.compiler import collection_operations as collection_operations  # It adds to `OPERATIONS`.
from abm.compiler.collections import CollectionType, LivingAgentsType, StoredListType
from abm.compiler.compilation import Compilation
from abm.compiler.conversions import Agreed, Converted
from abm.compiler.dependencies import DICTS, LARGEST_CONSTANT, is_users
from abm.compiler.dicts import DictType
from abm.compiler.empty_lists import EmptyList
from abm.compiler.handles import (
    WORKER,
    AgentType,
    Callee,
    Code,
    Handle,
    Method,
    Selected,
    TypedOperation,
    agent_type_of,
    compiling,
    holds_handle,
    kernel_call,
    parts_of,
)
from abm.compiler.operations import OPERATIONS
from abm.compiler.pipeline import OWN_VIEW, compile_into
from abm.compiler.preparation import KnownCallable
from abm.compiler.python_calls import library_function
from abm.compiler.refusals import IN_PYTHON, Refusal, for_user, passed_on, plain
from abm.compiler.routines import Routines
from abm.compiler.shared_code import PassLibrary
from abm.compiler.tick_screening import Tick
from abm.errors import suggestion
from abm.jit.collector import collector_paused
from abm.jit.deferral import helpers_deferred
from abm.jit.libraries import bind_environments
from abm.jit.reference_counts import count_plainly
from abm.jit.structs import WORD
from abm.spaces.layers import Layer

_HEAPS = ("heappush", "heappop", "heapreplace", "heappushpop", "heapify", "nsmallest", "nlargest")
_REPLACEMENTS: dict[Any, Any] = {
    **{getattr(math, name): getattr(mathematics, name) for name in ("isclose", "factorial", "prod", "dist")},
    **{getattr(heapq, name): getattr(sequences, name) for name in _HEAPS},
    reversed: sequences.backwards,
}
_OF_MATH = [
    math.log,
    math.hypot,
    *(library_function(name) for name in mathematics.IN_PYTHON if hasattr(math, name) or hasattr(statistics, name)),
]
_NUMBAS_ARGUMENTS = {math.log: 1, math.gcd: 2, math.nextafter: 2}  # So many numba takes.


class Program(Compilation):
    """Answers numba's questions about handles with typed operations."""

    def compile(self, name: str) -> Any:
        loop: Any = standard.all_at_once if self.at_once else standard.one_after_another
        loop = standard.event_after_event if self.runs_events else standard.tick_after_tick if self.tick else loop
        entry = FunctionType(loop.__code__.replace(co_name=name, co_qualname=name), loop.__globals__, name)
        given = (WORKER, types.int64, types.int64, types.int64, types.boolean)
        with global_compiler_lock, collector_paused(), helpers_deferred():
            library, token = PassLibrary(name), compiling.set(self)
            count_plainly(library)
            self._routines, self.passes = Routines(self, library), []
            try:
                result = compile_into(library, entry, given, inline=False, is_entry=True)
            except NumbaError as error:
                raise for_user(passed_on(error, None, None), self._title) from None
            finally:
                compiling.reset(token)
            if self.provenance.learns():
                return self.compile(name)
            bind_environments(result)
        return result

    @property
    def _title(self) -> str:
        if isinstance(self.rule, Tick):
            return "the tick"
        if isinstance(self.rule, str):
            return f"{self.acting.owner.__name__}.{self.rule}"
        names = dict.fromkeys(f"{self.world.tables[call.table].kind.__name__}.{call.name}" for call in self.rule)
        return f"the event{'s' * (len(names) > 1)} {', '.join(names)}"

    def check_variables(self, function: Any, variables: dict[str, Any]) -> None:
        self.meets_others |= any(map(_holds_agents, variables.values()))
        if self.tick and function in self.tick.pausing:
            tick_operations.require_nothing_held(variables)

    # Names.

    def member_of(self, holder: ModuleType | type, name: str) -> Any:
        if holder in (random, np.random) or (holder is np and name == "random"):
            raise Refusal(attributes.OWN_DRAWS)
        if name == "create_agents":
            raise Refusal(attributes.ONE_AT_A_TIME)
        if isinstance(inspect.getattr_static(holder, name, None), Column):
            raise Refusal(f"{name} is a column. Read it from an agent.")
        if not hasattr(holder, name):
            raise Refusal(f"{holder.__name__} has no `{name}`. {suggestion(name, dir(holder))}".strip())
        return getattr(holder, name)

    def constant(self, value: Any, name: str, user: Any = None) -> Any:
        if value is ir.UNDEFINED:
            raise Refusal(f"`{name}` is not defined. {suggestion(name, getattr(user, '__globals__', ()))}".strip())
        if value is print or value is breakpoint:
            raise Refusal(f"`{name}` is not supported. {IN_PYTHON}")
        if isinstance(getattr(value, "__self__", value), random.Random | np.random.RandomState | np.random.Generator):
            raise Refusal(attributes.OWN_DRAWS)
        if callable(value) and (known := self._known(value, user)):
            return known
        if callable(value) and (user is None or is_users(user)) and not language.allows(value):
            raise Refusal(f"`{name}` is not supported. {IN_PYTHON}")
        if isinstance(value, type):
            return value
        if type(value) in DICTS:
            return self._shared_dict(value, name)
        if type(value) in (list, tuple, frozenset):
            return tuple(self.constant(item, name) for item in value)
        if isinstance(value, np.ndarray) and value.nbytes > LARGEST_CONSTANT:
            raise Refusal(f"the global array `{name}` is larger than 1 MB. Make it an attribute of the model.")
        try:
            self.typing.resolve_value_type(value)
        except (ValueError, NumbaError):
            if callable(value):
                raise Refusal(f"`{name}` is not supported. {IN_PYTHON}") from None
            advice = "Use numbers, text, tuples, arrays or a plain dict."
            raise Refusal(f"`{name}` is a {type(value).__name__}. {advice} {IN_PYTHON}") from None
        return value

    def _known(self, value: Any, user: Any) -> KnownCallable | None:
        """For a function or a class whose calls the program writes."""
        if isinstance(value, Dispatcher) or any(
            value is known for known in (*OPERATIONS, *births.INITIALISERS, exact.in_python, exact.as_whole)
        ):
            return KnownCallable(value)
        if (user is None or is_users(user)) and any(value is known for known in (*_REPLACEMENTS, *_OF_MATH)):
            return KnownCallable(_REPLACEMENTS.get(value, value))
        if isinstance(value, type):
            is_plain = is_users(value) and not issubclass(value, tuple | Enum | BaseException)
            return KnownCallable(value) if is_plain or issubclass(value, Agent | IntEnum) else None
        return KnownCallable(value) if isinstance(value, FunctionType) and self.may_compile(value) else None

    def _shared_dict(self, value: Any, name: str) -> "_SharedDict":
        if not (paths := [f"dict {number}" for number, known in enumerate(self._dicts) if known is value]):
            raise Refusal(
                f"the dict `{name}` belongs to a library. Copy it into a global of your own, with `dict(...)`."
            )
        return _SharedDict(attributes.shared(self, paths[0]))

    def constant_value(self, value: Any, name: str) -> TypedOperation:
        value = self.constant(value, name)
        kind = self.typing.resolve_value_type(value)
        return TypedOperation(kind, lambda code, *_: code.context.get_constant_generic(code.builder, kind, value))

    # Attributes and operators.

    def reading(self, handle: Any, name: str) -> TypedOperation:
        name = "view" if name == OWN_VIEW else name
        if isinstance(handle, Selected):
            return TypedOperation(types.int64, lambda code, _: WORD(handle.agent.mask))
        if handle.path == "" and name in ("agents", "agents_by_type", "datacollector"):
            owner = SetsByKind if name == "agents_by_type" else mesa.DataCollector
            kind = (
                LivingAgentsType(agent_type_of(self.world, Agent), is_everyone=True)
                if name == "agents"
                else Handle(owner)
            )
            return TypedOperation(kind, lambda code, model: model)
        if self.tick and isinstance(handle, LivingAgentsType) and name in tick_operations.METHODS:
            return TypedOperation(Method(handle, name), lambda code, agents: agents)
        if handle.path == "" and self.runs_events and name not in self.own_names:
            if name == "elapsed":
                return events.elapsed()
            if name == "ticks" and not self.world.model._has_ticks():
                raise Refusal("a model with no `tick` counts no ticks. Use `self.model.elapsed`.")
        if handle in space_operations.WITH_VALUES and not name.startswith("_"):
            return space_operations.reading(self, handle, name)
        return attributes.reading(self, handle, name)

    def writing(self, handle: Handle, name: str, given: Any) -> TypedOperation:
        if self.tick and name not in self.tick.assigned and isinstance(given, types.Array) and handle.path is not None:
            return TypedOperation(types.none, lambda code, *_: None)  # After `+=`, which has changed it in place.
        if handle in space_operations.WITH_VALUES:
            return space_operations.writing(self, handle, name, given)
        return attributes.writing(self, handle, name, given)

    def operating(self, operation: Any, given: Sequence[Any]) -> TypedOperation | None:
        return operators.operating(self, operation, given)

    # Calls.

    def calling(self, called: Callee | Method, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
        if (
            isinstance(called, Method)
            and isinstance(called.this, LivingAgentsType)
            and called.attribute in tick_operations.METHODS
        ):
            return tick_operations.calling(self, called, given, keywords)
        if isinstance(called, Method):
            return attributes.by_kind(
                self,
                called.this,
                called.attribute,
                lambda one, found: self.calling(Callee(found), [one, *given], keywords),
            )
        function = called.function
        if isinstance(function, Refusal):
            raise passed_on(function, None, None)
        if isinstance(function, python_sites.TableRowCall):
            return python_sites.adding_row(self, function, *given)
        if isinstance(function, EmptyList | Converted | Agreed):
            return function.operation(self, *given)
        if function is exact.as_whole:
            return Converted(np.dtype(np.int64)).operation(self, *given)
        if function is exact.in_python:
            return python_sites.calling_by_name(self, *given)
        if function in OPERATIONS:
            if keywords:
                raise Refusal(f"`{function.__name__}` takes no keywords in a rule.")
            return OPERATIONS[function](self, *given)
        if function in births.INITIALISERS:
            return births.initialising(self, given, keywords)
        if function in _OF_MATH:
            return self._math(function, given, keywords)
        if isinstance(function, type):
            return self._making(function, given, keywords)
        if self.tick and function is Layer.diffuse and (found := tick_operations.diffusing(self, given[0], given[1:])):
            return found
        if hasattr(function, "runs_as_python"):
            return python_sites.calling_function(self, function, given, keywords)
        if not isinstance(function, Dispatcher):
            return self._bound(function, given, keywords, partial(self._routines.calling, function))
        return self._bound(function.py_func, given, keywords, partial(self._kernel, function))

    def _making(self, kind: type, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
        if issubclass(kind, IntEnum) and len(given) == 1:
            return attributes.member_for(kind, given[0])
        if issubclass(kind, Agent):
            return births.constructing(self, kind, given, keywords)
        raise Refusal(f"a rule cannot make a {kind.__name__}. Use a tuple, a NamedTuple or a Vector. Or: {IN_PYTHON}")

    def _math(self, function: Any, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
        if len(given) == _NUMBAS_ARGUMENTS.get(function) and not keywords:
            return self.calling(Callee(getattr(mathematics, f"numbas_{function.__name__}")), given, {})
        if function in (math.log, math.hypot):
            return self.calling(Callee(getattr(mathematics, function.__name__)), given, keywords)
        return python_sites.calling_math(self, function, given, keywords)

    def _bound(self, function: Any, given: Sequence[Any], keywords: dict[str, Any], operation: Any) -> TypedOperation:
        """Match the arguments to the function's own."""
        kinds, accepted = [*given, *keywords.values()], inspect.signature(function, follow_wrapped=False)
        try:
            bound = accepted.bind(
                *range(len(given)), **{name: len(given) + n for n, name in enumerate(keywords)}
            ).arguments
        except TypeError as error:
            advice = " A rule draws one number at a time." * function.__qualname__.startswith("SingleDraws.")
            raise Refusal(f"{function.__qualname__.removeprefix('SingleDraws.')}(): {error}.{advice}") from None

        def argument(name: str, parameter: inspect.Parameter) -> TypedOperation:
            if parameter.kind is parameter.VAR_KEYWORD:
                raise Refusal(f"`**{name}` in {function.__qualname__} is not supported. Name the arguments.")
            if parameter.kind is not parameter.VAR_POSITIONAL and name not in bound:
                return self.constant_value(parameter.default, name)
            places = bound.get(name, ())
            if isinstance(places, int):
                return TypedOperation(
                    kind := types.unliteral(kinds[places]), lambda code, *v: code.cast(v[places], kinds[places], kind)
                )
            whole = types.BaseTuple.from_types([types.unliteral(kinds[place]) for place in places])
            return TypedOperation(
                whole,
                lambda code, *v: code.context.make_tuple(
                    code.builder, whole, [code.cast(v[p], kinds[p], k) for p, k in zip(places, whole, strict=True)]
                ),
            )

        arguments = [argument(name, parameter) for name, parameter in accepted.parameters.items()]
        call = operation(tuple(each.result for each in arguments))
        return TypedOperation(
            call.result, lambda code, *values: call.emit(code, *(each.emit(code, *values) for each in arguments))
        )

    def _kernel(self, kernel: Any, given: tuple[Any, ...]) -> TypedOperation:
        arrays = [
            self.calling(Callee(sequences.as_array), [kind], {}) if isinstance(kind, StoredListType) else None
            for kind in given
        ]
        kinds = [array.result if array else kind for array, kind in zip(arrays, given, strict=True)]
        if any(holds_handle(kind, Handle) for kind in kinds):
            raise Refusal(f"the kernel `{kernel.__name__}` takes only numbers and arrays. Remove its decorator.")
        try:
            call = kernel_call(kernel, kinds)
        except (NumbaError, TypeError) as error:
            raise passed_on(
                error, None, f"the kernel `{kernel.__name__}` does not compile for ({plain(*given)})."
            ) from None

        def emit(code: Code, *values: Any) -> Any:
            passed = [array.emit(code, value) if array else value for array, value in zip(arrays, values, strict=True)]
            result = call.emit(code, *passed)
            for array, value in zip(arrays, passed, strict=True):
                if array:
                    code.context.nrt.decref(code.builder, array.result, value)
            return result

        return TypedOperation(call.result, emit)


def _holds_agents(kind: Any) -> bool:
    is_collection = isinstance(kind, CollectionType) and holds_handle(kind, AgentType)
    return is_collection or any(map(_holds_agents, parts_of(kind)))


class _SharedDict:
    """Stands for a dict among a function's globals. It is one of the shared values, so a change compiles nothing."""

    def __init__(self, read: TypedOperation) -> None:
        self.read, self._numba_type_ = read, read.result


@lower_constant(DictType)  # type: ignore[untyped-decorator]
def _read_shared_dict(context: Any, builder: Any, kind: DictType, value: _SharedDict) -> Any:
    code = Code(context, builder)
    return value.read.emit(code, code.current_worker())

"""One rule for some kinds of agent, with all that it calls, compiled into one library."""

import inspect
import operator
import random
from collections.abc import Iterable, Sequence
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
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global

from abm.agents.agent import Agent
from abm.agents.columns import Column
from abm.agents.sets import SetsByKind
from abm.agents.world import World
from abm.compiled.collector import collector_paused
from abm.compiled.libraries import Whole, bind_environments
from abm.compiled.structs import WORD
from abm.compiler import attributes, standard
from abm.compiler.dependencies import LARGEST_CONSTANT, RuleDependencies, is_users
from abm.compiler.handles import (
    WORKER,
    AgentType,
    Callee,
    Code,
    Handle,
    Listing,
    Method,
    Selected,
    TypedOperation,
    compiling,
    holds_handle,
    kernel_call,
)
from abm.compiler.operations import OPERATIONS
from abm.compiler.pipeline import compile_into
from abm.compiler.preparation import Known
from abm.compiler.refusals import Refusal, for_user, line_of_opcode, passed_on, plain
from abm.compiler.rewriting import rewritten
from abm.errors import suggestion
from abm.storage.slots import gather_living


class Program:
    """Answers numba's questions about handles with typed operations. `layout` gives each shared value's type and place."""

    def __init__(
        self,
        world: World,
        dependencies: RuleDependencies,
        kinds: list[type[Agent]],
        rule: str,
        at_once: bool,
        layout: dict[str, Any],
        keywords: tuple[str, ...],
    ) -> None:
        self.world, self.rule, self.at_once, self.layout, self.keywords = world, rule, at_once, layout, keywords
        self.acting, self.written, self.typing = self.agent_type(kinds), dependencies.stored, cpu_target.typing_context
        self.argument_count = sum(map(str.isdigit, layout))
        self.has_dead = "remove" in dependencies.names or any(
            holds_handle(kind, AgentType) for kind, _ in layout.values()
        )
        self.has_newborn = "spawn" in dependencies.names
        self.place: Any = None  # The statement that is being worked on.
        self.files: list[str] = []
        self._routines: dict[Any, Any] = {}

    def compile(self, name: str) -> Any:
        loop = standard.all_at_once if self.at_once else standard.one_after_another
        entry = FunctionType(loop.__code__.replace(co_name=name, co_qualname=name), loop.__globals__, name)
        given = (WORKER, types.int64, types.int64, types.int64, *[types.boolean] * (not self.at_once))
        with global_compiler_lock, collector_paused():
            self._library, token = Whole(name), compiling.set(self)
            try:
                result = compile_into(self._library, entry, given, inline=False, is_entry=True)
            except NumbaError as error:
                raise for_user(passed_on(error, None, None), f"{self.acting.owner.__name__}.{self.rule}") from None
            finally:
                compiling.reset(token)
            bind_environments(result)
        return result

    def agent_type(self, kinds: Iterable[type[Agent]]) -> AgentType:
        return AgentType((kind, self.world.kinds[kind].number) for kind in kinds)

    def object_at(self, path: str) -> Any:
        return operator.attrgetter(path)(self.world.model) if path else self.world.model

    def number_of(self, place: Any, function: Any) -> int:
        """What stands for a line of the user's in `place_of_error`."""
        if not is_users(function):
            return 0
        if place.filename not in self.files:
            self.files.append(place.filename)
        return int(self.files.index(place.filename) << 32 | place.line)

    def may_compile(self, function: Any) -> bool:
        return is_users(function) or hasattr(function, "in_rules") or function in (mesa.Agent.step, mesa.Agent.advance)

    # Names.

    def member_of(self, holder: ModuleType | type, name: str) -> Any:
        if holder in (random, np.random) or (holder is np and name == "random"):
            raise Refusal(attributes.OWN_DRAWS)
        if name == "create_agents" or isinstance(inspect.getattr_static(holder, name, None), Column):
            raise Refusal(
                "make an agent with `self.spawn()`."
                if name == "create_agents"
                else f"{name} is a column. Read it from an agent."
            )
        if not hasattr(holder, name):
            raise Refusal(f"{holder.__name__} has no `{name}`. {suggestion(name, dir(holder))}".strip())
        return getattr(holder, name)

    def constant(self, value: Any, name: str, user: Any = None) -> Any:
        """What numba is given for a global, or for an attribute of a module or class."""
        if value is ir.UNDEFINED:
            raise Refusal(f"`{name}` is not defined. {suggestion(name, getattr(user, '__globals__', ()))}".strip())
        if value is print or value is breakpoint:
            raise Refusal(f"`{name}` is not supported.")
        if isinstance(getattr(value, "__self__", value), random.Random | np.random.RandomState | np.random.Generator):
            raise Refusal(attributes.OWN_DRAWS)
        if isinstance(value, type) and value not in OPERATIONS:
            is_ours = issubclass(value, Agent | IntEnum) or (
                is_users(value) and not issubclass(value, tuple | Enum | BaseException)
            )
            return Known(value) if is_ours else value
        if callable(value) and (isinstance(value, Dispatcher) or any(value is known for known in OPERATIONS)):
            return Known(value)
        if isinstance(value, FunctionType) and self.may_compile(value):
            return Known(value)
        if type(value) in (list, tuple, frozenset):
            return tuple(self.constant(item, name) for item in value)
        if isinstance(value, np.ndarray) and value.nbytes > LARGEST_CONSTANT:
            raise Refusal(f"the global array `{name}` is larger than 1 MB. Make it an attribute of the model.")
        try:
            self.typing.resolve_value_type(value)
        except (ValueError, NumbaError):
            if callable(value):
                raise Refusal(
                    f"`{name}` is not supported. A rule can call its own functions, `math` and much of NumPy."
                ) from None
            raise Refusal(f"`{name}` is a {type(value).__name__}. Use numbers, tuples or arrays.") from None
        return value

    def constant_value(self, value: Any, name: str) -> TypedOperation:
        value = self.constant(value, name)
        kind = self.typing.resolve_value_type(value)
        return TypedOperation(kind, lambda code, *_: code.context.get_constant_generic(code.builder, kind, value))

    # Attributes.

    def reading(self, handle: Any, name: str) -> TypedOperation:
        if isinstance(handle, Selected):
            return TypedOperation(
                types.int64, lambda code, _: WORD(sum(1 << n for _, n in handle.agent.kinds if n >= 0))
            )
        if handle.path == "" and name == "agents":
            return self._living(self.agent_type(self.world.kinds))
        if handle.path == "" and name == "agents_by_type":
            return TypedOperation(Handle(SetsByKind), lambda code, model: model)
        return attributes.reading(self, handle, name)

    def writing(self, handle: Handle, name: str, given: Any) -> TypedOperation:
        return attributes.writing(self, handle, name, given)

    def indexing(self, handle: Handle, index: Any) -> TypedOperation:
        if handle.owner is SetsByKind and isinstance(index, Callee):
            table = self.world.kinds.get(index.function)
            return self._living(AgentType([(index.function, table.number if table else -1)]))
        return self.calling(attributes.reading(self, handle, "__getitem__").result, [index], {})

    def _living(self, agent: AgentType) -> TypedOperation:
        gather, kind = kernel_call(gather_living, [WORKER, types.int64]), Listing(agent)

        def emit(code: Code, handle: Any, *_: Any) -> Any:
            worker = code.members(handle)[0]
            span = gather.emit(code, worker, self.reading(Selected(agent), "mask").emit(code, None))
            return code.make(kind, worker, *(code.builder.extract_value(span, part) for part in (0, 1)))

        return TypedOperation(kind, emit)

    # Calls.

    def calling(self, called: Callee | Method, given: Sequence[Any], keywords: dict[str, Any]) -> TypedOperation:
        """The operation takes a method's own handle first, and the keywords' values last."""
        if isinstance(called, Method):
            return attributes.by_kind(
                self,
                called.this,
                called.attribute,
                lambda one, found: self.calling(Callee(found), [one, *given], keywords),
            )
        function = called.function
        if function in OPERATIONS:
            return OPERATIONS[function](self, *given)
        if isinstance(function, type) and issubclass(function, IntEnum) and len(given) == 1:
            return attributes.member_for(function, given[0])
        if isinstance(function, type):
            advice = "Use `self.spawn()`." if issubclass(function, Agent) else "Use a tuple, a NamedTuple or a Vector."
            raise Refusal(f"a rule cannot make a {function.__name__}. {advice}")
        if not isinstance(function, Dispatcher):
            return self._bound(function, given, keywords, partial(self._routine, function))
        if any(holds_handle(kind, Handle) for kind in [*given, *keywords.values()]):
            raise Refusal(f"the kernel `{function.__name__}` takes only numbers and arrays. Remove its decorator.")
        return self._bound(function.py_func, given, keywords, partial(self._kernel, function))

    def _bound(self, function: Any, given: Sequence[Any], keywords: dict[str, Any], operation: Any) -> TypedOperation:
        """Match the arguments to the function's own."""
        kinds, accepted = [*given, *keywords.values()], inspect.signature(function, follow_wrapped=False)
        try:
            bound = accepted.bind(
                *range(len(given)), **{name: len(given) + n for n, name in enumerate(keywords)}
            ).arguments
        except TypeError as error:
            raise Refusal(f"{function.__qualname__}(): {error}.") from None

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
        try:
            return kernel_call(kernel, given)
        except (NumbaError, TypeError) as error:
            raise passed_on(
                error, None, f"the kernel `{kernel.__name__}` does not compile for ({plain(*given)})."
            ) from None

    def _routine(self, function: FunctionType, given: tuple[Any, ...]) -> TypedOperation:
        key, own = (function, given), is_users(function)
        if key not in self._routines:
            if sum(known is function and found is None for (known, _), found in self._routines.items()) > 8:
                raise Refusal(f"`{function.__name__}` calls itself, which is not supported. Write a loop.")
            self._routines[key], outer, self.place = None, self.place, None
            try:
                if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
                    raise Refusal("`yield` and `async` are not supported. Return a list.")
                self._routines[key] = compile_into(
                    self._library, rewritten(function) if own else function, given, inline=not own
                )
            except Exception as error:  # Numba's reasons come in many classes.
                place, code = getattr(error, "loc", None) or self.place, function.__code__
                line = place.line if getattr(place, "filename", None) == code.co_filename else code.co_firstlineno
                line = line_of_opcode(error, code) or line
                misuse = f"`{function.__name__}` cannot take {plain(*given[1:] or given)}."
                self._routines[key] = passed_on(
                    error, (code.co_filename, line) if own else None, None if own else misuse
                )
            self.place = outer
        if (found := self._routines[key]) is None:
            raise Refusal(f"`{function.__name__}` calls itself, which is not supported. Write a loop.")
        if isinstance(found, Refusal):
            raise passed_on(found, None, None)
        return TypedOperation(
            found.signature.return_type,
            lambda code, *values: code.context.call_internal(code.builder, found.fndesc, found.signature, values),
        )


@infer_global(operator.getitem)
class _Indexing(AbstractTemplate):  # type: ignore[misc]
    def generic(self, given: Any, keywords: Any) -> Any:
        if isinstance(given[0], Handle) and not isinstance(given[0], Listing):
            return compiling.get().indexing(*given).result(*given)
        return None


@infer_global(bool)
class _Truth(AbstractTemplate):  # type: ignore[misc]
    """Of a value that may be None. `RuleLower` writes it."""

    def generic(self, given: Any, keywords: Any) -> Any:
        is_ours = compiling.get(None) and len(given) == 1 and isinstance(given[0], types.Optional)
        return types.boolean(*given) if is_ours else None

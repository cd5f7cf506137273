"""Why a rule does not compile, in a few lines. Numba buries an error in pages, so ours travels between marks."""

import dis
import linecache
import re
from collections.abc import Iterable
from types import CodeType
from typing import Any

from numba.core.errors import TypingError

from abm.errors import RuleError

IN_PYTHON = "Move that into a function or method marked `@abm.python`, with an annotation for what it returns."
WAY_OUT = '\nWith engine="python" rules run as plain Python.'
_MOST_SHOWN = 12
_Place = tuple[str, int]
_MARKED = re.compile("\x02(?:([^\x02\x03]*)\x1f(\\d+)\x1f)?([^\x02\x03]*)\x03")
_COLOURS = re.compile("\x1b\\[[0-9;]*m")
_PLAIN_WORDS = {
    r"(?:Literal|LiteralList)\[(\w+)\]\([^()]*\)": r"\1",
    r"OptionalType\((.*?)\)(?: i\.e\. the type '.*?')?": r"\1 or None",
    r"<iv=[^>]*>": "",
    r"\bu?int\d+\b": "int",
    r"\bfloat\d+\b": "float",
    r"\bunicode_type\b": "str",
    r"\bnone\b": "None",
    r"range_state_int64": "range",
}
_EXPLANATIONS = {
    r"Cannot unify (?=.*list of )(?=.*list\()": (
        "a value is sometimes a stored list and sometimes a new one. Use `list(...)`."
    ),
    r"Cannot unify (.+?) and (.+?) for '(?!\$)(\w+)": "`{2}` holds both {0} and {1}. Give it one type from the start.",
    r"Cannot unify (.+?) and (.+?) for": "a value here is sometimes {0} and sometimes {1}. Give it one type.",
    r"Can't unify return type": "the function returns values of different types. Return one type, or None.",
    r">>> (?:setitem|i[a-z]+)\(readonly|Cannot modify readonly": (
        "this array cannot be changed here. In `simultaneous_do` an agent may change only its own, so use `do` or "
        "`shuffle_do`. A global array is a constant, so make it an attribute of the model."
    ),
    r">>> exception_match": f"only `except Exception:` is supported. {IN_PYTHON}",
    r">>> (?:static_)?getitem\((.*)\)\n": "indexing with ({0}) is not supported.",
    r">>> <lambda>\((.*)\)\n": "this method is not supported for ({0}).",
    r">>> (\w+)\((.*)\)\n": "`{0}` is not supported for ({1}).",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": "`{1}.{0}` is not supported. " + IN_PYTHON,
    r"Unknown attribute '(\w+)' of type (.+)": "{1} has no attribute `{0}` in a compiled rule.",
    r"(?:Untyped global name|NameError: name) '(\w+)'": "`{0}` is not defined, or is not supported.",
    r"Cannot infer the type of variable '(?!\$)(\w+)": "what `{0}` holds cannot be told. Put something into it.",
    r"[Vv]ariable '(?!\$)(\w+)' is not defined": "`{0}` is read above the line that sets it.",
    r"opcode \((STORE_GLOBAL)": "`global` is not supported. Declare a total on the model: `births: int = 0`.",
    r"opcode \((IMPORT_NAME)": "`import` is not supported inside a rule. Move it to the top of the file.",
    r"opcode \((\w+)": "this statement ({0}) is not supported. " + IN_PYTHON,
    r"[Yy]ield|[Gg]enerator": "a generator is supported only inside sum, min, max, any, all, next, list and sorted.",
    r"Exception object cannot be stored": f"`except ... as` is not supported. {IN_PYTHON}",
    r"Invalid use of getiter with parameters \((.*)\)": "a loop over {0} is not supported.",
    r"Invalid use of (.+?) with (?:parameters|argument\(s\) of type\(s\):) \((.*)\)": "{0} cannot take ({1}).",
    r"Cannot cast (.+?) to (.+?):": "{0} is given where {1} is needed.",
}


class Refusal(TypingError):  # type: ignore[misc]
    """One reason or several, each with its place if that is known yet."""

    partial_result: Any = None  # The type that the function's other branches return.

    def __init__(self, reason: str, place: _Place | None = None, *others: tuple[str, _Place | None]) -> None:
        marked = ("{}\x1f{}\x1f".format(*at) + text if at else text for text, at in [(reason, place), *others])
        super().__init__("".join(f"\x02{text}\x03" for text in marked))


def reasons_in(error: Exception) -> list[tuple[str, _Place | None]]:
    found = _MARKED.findall(_COLOURS.sub("", str(error)))
    return list(dict.fromkeys((reason, (file, int(line)) if file else None) for file, line, reason in found))


def together(refusals: Iterable[Refusal]) -> Refusal:
    first, *others = dict.fromkeys(reason for refusal in refusals for reason in reasons_in(refusal))
    return Refusal(*first, *others)


def passed_on(error: Exception, place: _Place | None, otherwise: str | None) -> Refusal:
    """The refusals inside an error, at `place` unless they have one. Without any: `otherwise`, or numba's reason."""
    if found := reasons_in(error):
        return together(Refusal(reason, own_place or place) for reason, own_place in found)
    return Refusal(otherwise or _explained(_COLOURS.sub("", str(error))), place)


def line_of_opcode(error: Exception, code: CodeType) -> int | None:
    """Numba gives no line for a statement that it does not know."""
    named = re.search(r"opcode \((\w+)", str(error))
    steps = [step for step in dis.get_instructions(code) if named and step.opname == named[1]]
    return steps[0].positions.lineno if steps and steps[0].positions else None


def for_user(refusal: Refusal, rule: str) -> RuleError:
    reasons, parts = sorted(reasons_in(refusal), key=lambda reason: reason[1] or ("", 0)), []
    for reason, place in reasons[:_MOST_SHOWN]:
        is_about_collection = re.search(r"(\(|take )(collection|agent set) of", reason) and "list(" not in reason
        reason += " First make it a list: `list(...)`." * bool(is_about_collection)
        reason += " The vectors differ in their dimensions." * (
            set(re.findall(r"Vector3?\b", reason)) == {"Vector", "Vector3"}
        )
        parts.append(f"{reason}\n{shown(*place)}" if place else reason)
    if len(reasons) == 1:
        told = f": {parts[0]}"
    else:
        told = f", for {len(reasons)} reasons." + "".join(f"\n{n}. {part}" for n, part in enumerate(parts, 1))
        told += f"\nThe first {_MOST_SHOWN} are shown." * (len(reasons) > _MOST_SHOWN)
    way_out = WAY_OUT * ("`simultaneous_do`" not in told)  # What that forbids, it forbids in Python too.
    return RuleError(f"{rule} cannot be compiled{told}{way_out}")


def shown(file: str, line: int) -> str:
    return f'  File "{file}", line {line}\n    {linecache.getline(file, line).strip()}'.rstrip()


def plain(*kinds: Any) -> str:
    """Types as a Python programmer knows them."""
    text = ", ".join(map(str, kinds))
    for pattern, words in _PLAIN_WORDS.items():
        text = re.sub(pattern, words, text)
    return text


def _explained(text: str) -> str:
    text = re.split(r'\n+File "', text)[0] + "\n"
    for pattern, explanation in _EXPLANATIONS.items():
        if found := re.search(pattern, text):
            return explanation.format(*map(plain, found.groups()))
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("Failed in nopython")]
    cause = f" ({plain(lines[0].strip().rstrip('.'))[:160]})" if lines else ""
    return f"this is not supported{cause}. {IN_PYTHON}"

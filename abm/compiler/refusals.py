"""Why a rule does not compile, in a few lines. Numba buries an error in pages, so ours travels between marks."""

import dis
import linecache
import re
from types import CodeType
from typing import Any

from numba.core.errors import TypingError

from abm.errors import RuleError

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
    r"Cannot unify (.+?) and (.+?) for '(?!\$)(\w+)": "`{2}` holds both {0} and {1}. Give it one type from the start.",
    r"Cannot unify (.+?) and (.+?) for": "a value here is sometimes {0} and sometimes {1}. Give it one type.",
    r"Can't unify return type": "the function returns values of different types. Return one type, or None.",
    r">>> setitem\(readonly|Cannot modify readonly": (
        "this array cannot be changed here. A rule may write an array of the model's, outside `simultaneous_do`."
    ),
    r">>> exception_match": "only `except Exception:` is supported.",
    r">>> (?:static_)?getitem\((.*)\)\n": "indexing with ({0}) is not supported.",
    r">>> (\w+)\((.*)\)\n": "`{0}` is not supported for ({1}).",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": "`{1}.{0}` is not supported.",
    r"Unknown attribute '(\w+)' of type (.+)": "{1} has no attribute `{0}` in a compiled rule.",
    r"(?:Untyped global name|NameError: name) '(\w+)'": "`{0}` is not defined, or is not supported.",
    r"Cannot infer the type of variable '(?!\$)(\w+)": "what `{0}` holds cannot be told. Put something into it.",
    r"[Vv]ariable '(?!\$)(\w+)' is not defined": "`{0}` is read above the line that sets it.",
    r"opcode \((STORE_GLOBAL)": "`global` is not supported. Declare a total on the model: `births: int = 0`.",
    r"opcode \((IMPORT_NAME)": "`import` is not supported inside a rule. Move it to the top of the file.",
    r"opcode \((\w+)": "this statement ({0}) is not supported.",
    r"[Yy]ield|[Gg]enerator": "a generator is supported only inside sum, min, max, any, all, next, list and sorted.",
    r"Exception object cannot be stored": "`except ... as` is not supported.",
    r"Invalid use of getiter with parameters \((.*)\)": "a loop over {0} is not supported.",
    r"Invalid use of (.+?) with (?:parameters|argument\(s\) of type\(s\):) \((.*)\)": "{0} cannot take ({1}).",
    r"Cannot cast (.+?) to (.+?):": "{0} is given where {1} is needed.",
}


class Refusal(TypingError):  # type: ignore[misc]
    def __init__(self, reason: str, place: tuple[str, int] | None = None) -> None:
        super().__init__("\x02" + ("{}\x1f{}\x1f".format(*place) if place else "") + f"{reason}\x03")


def passed_on(error: Exception, place: tuple[str, int] | None, otherwise: str | None) -> Refusal:
    """The refusal inside an error, at `place` unless it has one. Without one it is `otherwise`, or numba's reason."""
    text = _COLOURS.sub("", str(error))
    if found := _MARKED.search(text):
        return Refusal(found[3], (found[1], int(found[2])) if found[1] else place)
    return Refusal(otherwise or _explained(text), place)


def line_of_opcode(error: Exception, code: CodeType) -> int | None:
    """Numba gives no line for a statement that it does not know."""
    named = re.search(r"opcode \((\w+)", str(error))
    steps = [step for step in dis.get_instructions(code) if named and step.opname == named[1]]
    return steps[0].positions.lineno if steps and steps[0].positions else None


def for_user(refusal: Refusal, rule: str) -> RuleError:
    found = _MARKED.search(_COLOURS.sub("", str(refusal)))
    assert found
    where = f"\n{shown(found[1], int(found[2]))}" if found[1] else ""
    where = (
        " First make it a list: `list(...)`." * ("(collection of" in found[3] or "take collection" in found[3]) + where
    )
    return RuleError(f'{rule} cannot be compiled: {found[3]}{where}\nWith engine="python" rules run as plain Python.')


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
    return (
        f"this is not supported ({plain(lines[0].strip().rstrip('.'))[:160]})." if lines else "this is not supported."
    )

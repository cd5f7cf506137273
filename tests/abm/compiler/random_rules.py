"""Writes random rules: expressions, lists, arrays of each dtype, control flow, and what agents hold and do.

A form is text with holes such as `<int>`. Each hole is filled with another form of that sort, or with a variable.
"""

import random
import re
import textwrap

import numpy as np

from tests.abm.compiler.twins import DTYPES

_EDGES = [127, 128, 255, 256, -129, 32767, 65536, 2**31 - 1, 2**31, 2**32, 2**53, 2**53 + 1, 2**62, 2**63 - 1, -(2**63)]
_FLOATS = [0.0, -0.0, 0.1, 0.5, 0.75, 1.0, 1.5, 2.5, -2.5, -0.3, 0.15, 2.675, 3.0, 1e-9, 255.9, 1e10, 1e19, 1e300]
_WHOLE_DTYPES = [name for name in DTYPES if "int" in name]

LEAVES = {
    "int": ["self.n", "self.m", "<digit>", "<digit>", "<literal>", "self.unique_id", "self.model.count"],
    "digit": ["0", "1", "2", "3", "(-1)", "(-2)", "5"],
    "literal": [*[f"({each})" for each in _EDGES], *map(str, range(4, 40))],
    "float": ["self.x", "self.y", "<real>", "self.model.heat"],
    "real": [*[f"({each!r})" for each in _FLOATS], "math.inf", "math.nan"],
    "bool": ["self.flag", "True", "False", "(self.n < self.m)"],
    "ints": ["[<int>, <int>, <int>]", "list(self.counts)", "([0] * 3)", "list(self.model.numbers)"],
    "floats": ["[<float>, <float>]", "list(self.weights)", "([0.0] * 3)"],
    "array": ["self.model.<dtype>"],
    "pair": ["(<int>, <float>)"],
    "text": ["'ab'", "''", "self.model.text", "'b a'"],
    "agent": ["self", "self.model.agents[<small> % len(self.model.agents)]"],
    "table": ["{<digit>: <int>, <digit>: <int>}"],
    "bag": ["{<digit>, <int>}"],
    "small": ["<digit>", "<digit>", "(self.n % 4)", "(self.m % 3 - 1)"],
    "dtype": DTYPES,
    "whole": _WHOLE_DTYPES,
    "compare": ["==", "!=", "<", "<=", ">", ">="],
    "plus": ["+", "-", "*"],
    "divide": ["/", "//", "%"],
    "bits": ["&", "|", "^"],
    "shift": ["<<", ">>"],
    "sign": ["<plus>", "<plus>", "<divide>"],
    "extreme": ["min", "max"],
    "slice": ["<small>:", ":<small>", "<small>:<small>", "::-1", "::2", "<small>::<small>"],
    "number": ["<int>", "<float>", "<int>", "<float>", "<bool>", "<item>"],
    "item": ["self.model.<dtype>[<small>]"],
    "list": ["<ints>", "<floats>", "self.counts", "self.weights", "self.model.numbers"],
    "any": ["<int>", "<float>", "<bool>", "<number>", "<item>", "<item>", "<ints>", "<floats>", "<array>", "<pair>",
    "<text>"],
}  # fmt: skip

FORMS = {
    "int": [
        *["(<int> <plus> <int>)"] * 3, "(<int> // <int>)", "(<int> % <int>)", "(<int> <bits> <int>)", "(-<int>)",
        "(~<int>)", "(<int> <shift> (<int> % 70))", "(<int> >> <small>)", "(<int> ** (<int> % 5))",
        "pow(<int>, <small> % 4)", "abs(<int>)", "<extreme>(<int>, <int>)", "int(<number>)", "round(<number>)",
        "round(<int>, <small>)", "math.floor(<number>)", "math.ceil(<float>)", "math.trunc(<float>)",
        "math.gcd(<int>, <int>)", "len(<list>)", "<ints>[<small>]", "self.counts[<small>]", "sum(<ints>)",
        "<extreme>(<ints>)", "<list>.count(<number>)", "<list>.index(<number>)", "(<bool> <plus> <bool>)",
        "(<bool> <plus> <int>)", "(-<bool>)", "(~<bool>)", "(<int> if <test> else <int>)", "(<int> or <int>)",
        "(<int> and <int>)", "divmod(<int>, <int>)[<small> % 2]", "halved(<int>)", "doubled(<int>)", "<pair>[0]",
        "len(<text>)", "<text>.find(<text>)", "<table>[<digit>]", "<table>.get(<int>, <int>)", "len(<bag>)",
        "sum(<bag>)", "sum(each > <number> for each in <list>)", "int(<array>.argmax())", "int(np.argmin(<array>))",
        "np.count_nonzero(<array>)", "len(<array>)", "len(range(<small>, <int> % 9, <small>))", "(self.stage + <int>)",
        "<agent>.n", "len(<agent>.admirers)", "len(self.known)", "len(self.model.agents)",
        "sum(other.m for other in self.known)", "len(self.cell.agents)", "self.random.randrange(<int> % 9)",
        "self.random.randint(<small>, <small>)", "self.random.choice(<ints>)", "self.cell.food", "hash(<int>)",
        "max(<ints>, default=<int>)", "min(<ints>, key=lambda each: abs(each - <int>))",
    ],
    "float": [
        *["(<float> <sign> <float>)", "(<float> <sign> <int>)", "(<int> <sign> <float>)"] * 2, "(<int> / <int>)",
        "(<float> <sign> <bool>)", "(-<float>)", "abs(<float>)", "(<float> ** <small>)", "(<float> ** <float>)",
        "(<int> ** <float>)", "<extreme>(<float>, <float>)", "<extreme>(<float>, <int>)", "float(<number>)",
        "round(<float>, <small>)", "math.sqrt(<number>)", "math.log(<number>)", "math.exp(<float>)",
        "math.sin(<float>)", "math.atan2(<number>, <float>)", "math.copysign(<int>, <float>)",
        "math.pow(<number>, <number>)", "math.fabs(<number>)", "math.hypot(<float>, <number>)", "math.log2(<number>)",
        "math.tanh(<float>)", "<floats>[<small>]", "self.weights[<small>]", "sum(<floats>)", "<extreme>(<floats>)",
        "<pair>[1]", "<agent>.x", "(<float> if <test> else <float>)", "(<float> or <float>)",
        "divmod(<float>, <number>)[<small> % 2]", "halved(<float>)", "self.random.random()",
        "self.random.uniform(<float>, <float>)", "sum(each * <float> for each in <list>)",
    ],
    "number": [
        "<int>", "<float>", "<item>", "(<int> if <test> else <float>)", "(<int> or <float>)",
        "<extreme>(<number>, <number>)", "(<number> <sign> <number>)", "abs(<number>)",
    ],
    "bool": [
        *["(<number> <compare> <number>)"] * 4, "(<int> < <number> <= <float>)", "(not <test>)", "(<bool> and <bool>)",
        "(<bool> or <bool>)", "(<bool> <bits> <bool>)", "bool(<number>)", "(<number> in <list>)",
        "(<number> in <array>)", "(<number> not in (1, 2, 5))", "(<number> in <bag>)", "(<int> in <table>)",
        "(<number> in range(<small>, 9))", "(<list> == <list>)", "(<ints> <compare> <ints>)",
        "(<pair> <compare> <pair>)", "(<text> <compare> <text>)", "(<text> in <text>)", "any(<list>)",
        "all(each > <number> for each in <list>)", "math.isnan(<number>)", "math.isclose(<number>, <number>)",
        "(self.friend is None)", "(<agent> is self.friend)", "(<agent> in self.known)", "(self.stage == Stage.GROWN)",
        "(<bag> <compare> <bag>)", "bool(<array>.any())",
    ],
    "test": ["<bool>", "<bool>", "<bool>", "<number>", "<list>", "<text>", "self.friend"],
    "item": [
        *["<array>[<small>]", "(<item> <sign> <item>)", "(<item> <sign> <number>)", "(<number> <sign> <item>)"] * 2,
        "(<item> <bits> <int>)", "(<item> <bits> <item>)", "(<item> <shift> <small>)", "(-<item>)", "(~<item>)",
        "abs(<item>)", "(<item> ** 2)", "<array>.sum()", "<array>.<extreme>()", "<array>.mean()", "<array>.prod()",
        "<array>.std()", "np.<dtype>(<digit>)", "np.<dtype>(<item>)", "<array>.flat[<int>]", "sum(<array>)",
        "<extreme>(<array>)", "np.sqrt(<item>)", "np.maximum(<item>, <number>)", "np.sign(<number>)",
        "np.floor(<number>)", "np.sum(<list>)", "doubled(<item>)", "halved(<item>)", "(<item> if <test> else <number>)",
        "<array>[<small>].item()", "np.median(<array>)",
    ],
    "array": [
        *["(<array> <sign> <array>)", "(<array> <sign> <number>)", "(<number> <sign> <array>)"] * 2,
        "(<array> <compare> <number>)", "(<array> <compare> <array>)", "(<array> <bits> <array>)", "(-<array>)",
        "(~<array>)", "(<array> <shift> <small>)", "(<array> ** 2)", "<array>[<slice>]", "<array>.copy()",
        "<array>.astype(np.<dtype>)", "np.abs(<array>)", "np.sqrt(<array>)", "np.sort(<array>)", "np.cumsum(<array>)",
        "np.diff(<array>)", "np.array(<list>)", "np.zeros(4, np.<dtype>)", "np.full(4, <number>)",
        "np.arange(<small>, <int> % 7)", "np.where(<array> > <digit>, <array>, <number>)",
        "np.minimum(<array>, <number>)", "np.clip(<array>, <digit>, <int>)", "<array>[<array> > <digit>]",
        "<array>[np.array([<small>, <small>])]", "np.concatenate((<array>, <array>))", "np.argsort(<array>)",
        "np.roll(<array>, <small>)", "np.unique(<array>)", "np.round(<array>)",
        "<array>.copy().reshape(2, -1)[<small> % 2]", "<array>.copy().reshape(2, -1).sum(axis=0)",
    ],
    "ints": [
        "(<ints> + <ints>)", "(<ints> * <small>)", "<ints>[<slice>]", "sorted(<ints>)",
        "sorted(<ints>, reverse=<bool>)", "list(reversed(<ints>))", "[each <plus> <int> for each in <ints>]",
        "[each for each in <ints> if each > <number>]", "list(range(<small>, <int> % 6))",
        "(self.counts + self.model.numbers)", "self.counts[<slice>]", "sorted(<bag>)", "list(<table>)", "list(<bag>)",
        "list(<table>.values())", "[other.n for other in self.known]", "<ints>.copy()",
        "[other.unique_id for other in self.admirers]", "[a * b for a, b in zip(<ints>, <ints>)]",
        "[other.unique_id for other in sorted(self.model.agents, key=lambda other: other.n)]",
        "self.random.sample(<ints>, <small>)", "heapq.nsmallest(<small>, <ints>)",
    ],
    "floats": [
        "(<floats> + <floats>)", "(<floats> + <ints>)", "(<ints> + <floats>)", "<floats>[<slice>]", "sorted(<floats>)",
        "[each <sign> <float> for each in <list>]", "[<float>, <int>]", "[float(each) for each in <array>]",
        "[place * each for place, each in enumerate(<floats>)]",
    ],
    "pair": ["(<int>, <float>)", "<extreme>([<pair>, <pair>])", "(<pair> if <test> else <pair>)",
    "(<pair> + <pair>)[2:]"],
    "text": [
        "(<text> + <text>)", "(<text> * <small>)", "<text>[<slice>]", "<text>[<small>]", "<text>.upper()",
        "str(<number>)", "<text>.strip()", "<text>.replace(<text>, <text>)", "f'{self.n}'", "f'{self.x}'",
        "f'{self.flag}'",
    ],
    "agent": ["(self.friend or self)", "self.random.choice(self.model.agents)", "self.known[<small>]", "self.friend",
              "max(self.model.agents, key=lambda other: other.x)"],
    "table": ["{each: each <plus> <int> for each in <ints>}"],
    "bag": ["set(<ints>)", "(<bag> | <bag>)", "(<bag> - <bag>)", "{each % 3 for each in <ints>}"],
}  # fmt: skip

STATEMENTS = [
    *["note(<any>)"] * 14, *["<new int> = <int>", "<new float> = <float>", "<new ints> = <ints>",
    "<new array> = <array>"] * 2, "<new floats> = <floats>", "<new bool> = <bool>", "<new item> = <item>",
    "<new number> = <number>", "<new text> = <text>", "<new table> = <table>", "<new bag> = <bag>",
    "<new pair> = <pair>", "<new agent> = <agent>", "<new int>, <new float> = <pair>", "<old int> <plus>= <int>",
    "<old int> //= <int>", "<old int> = <int>", "<old float> <sign>= <number>", "<old int> += <number>",
    "<old item> <sign>= <number>", "<old number> = <number>", "<old text> += <text>", "<old ints>.append(<number>)",
    "<old ints>[<small>] = <number>", "<old ints>[<small>] <sign>= <number>", "<old ints> += <list>",
    "<old ints>.extend(<list>)", "<old ints>.insert(<small>, <int>)", "<old ints>.sort()",
    "note(<old ints>.pop(<small>))", "<old ints>.remove(<number>)", "<old ints>.reverse()", "del <old ints>[<small>]",
    "<old ints>[<slice>] = <ints>", "del <old ints>[<slice>]", "<old ints> *= <small>", "<new ints> = <old ints>",
    "<old floats>.append(<number>)", "<old floats>[<small>] <sign>= <number>", "<old floats>.sort(reverse=<bool>)",
    "heapq.heappush(<old ints>, <int>)", "<old table>[<digit>] = <number>", "<old table>[<number>] = <int>",
    "note(<old table>.pop(<digit>))", "<old bag>.add(<number>)", "<old bag>.discard(<number>)",
    *["<stored>[<small>] = <number>", "<stored>[<small>] <sign>= <number>"] * 2, "<stored>[<slice>] = <number>",
    "<old array> <sign>= <number>", "<old array> <plus>= <array>", "<stored>[:] = <array>", "<stored>.fill(<number>)",
    "<stored>[<array> > <digit>] = <number>", "<stored>[1:] = <stored>[:-1]", "<stored>.flat[<int>] = <number>",
    "<agent>.n = <int>", "<agent>.x <sign>= <number>", "self.m <plus>= <int>", "self.flag = <bool>",
    "self.y = <number>", "self.stage = Stage(<small>)", "self.model.count += <int>", "self.model.heat += <number>",
    "self.model.log.append(<int>)", "self.counts.append(<int>)", "self.counts = <ints>", "self.weights = <list>",
    "self.weights.append(<number>)", "self.counts[<small>] <plus>= <int>", "note(<agent>.counts.pop())",
    "self.counts.sort()", "del self.weights[<slice>]", "self.friend = <agent>", "<agent>.friend = None",
    "self.known.append(<agent>)", "self.known.remove(<agent>)",
    "self.known = [other for other in self.model.agents if other.n > <number>]", "self.random.shuffle(self.counts)",
    "self.cell.food += <small>", "self.cell = self.cell.neighborhood.select_random_cell()",
    "self.after(<float>, self.rest, <float>)", "if len(self.model.agents) < 9:\n    self.spawn().m = <int>",
    "if <test>:\n    <agent>.remove()\n    return", *["if <test>:\n<block>", "if <test>:\n<block>\nelse:\n<block>"] * 3,
    "if <test>:\n    return", "assert <test> or <test>", *["for <new int> in range(<int> % 4):\n<loop>"] * 2,
    "for <new int> in list(<ints>):\n<loop>", "for <new item> in <array>:\n<loop>",
    "for <new int>, <new float> in enumerate(list(<floats>)):\n<loop>\nelse:\n<block>",
    "for <new int> in <bag>:\n<loop>", "for <new agent> in list(self.known):\n<loop>",
    "for <new int> in range(<small>, <small>, <small>):\n<loop>",
    "<turns> = 0\nwhile <same> < 3 and <test>:\n    <same> += 1\n<loop>",
    *["try:\n<block>\nexcept Exception:\n<block>"] * 3,
    "match <int>:\n    case 0 | 1:\n        note(<any>)\n    case _:\n        note(<any>)",
    "if (<new int> := <int>) > 1:\n<block>",
]  # fmt: skip
_HOLE = re.compile(r"<((?:new |old )?[a-z]+)>")


class _NoVariableError(Exception):
    """The form needs a variable of a sort that there is none of."""


class Writer:
    def __init__(self, seed):
        self._random, self._variables, self._count = random.Random(seed), [], 0

    def rule(self):
        statements = [self._statement(0, False) for _ in range(self._random.randint(2, 6))]
        notes = [f"note({name})" for name, sort in self._variables if sort not in ("agent", "table", "bag")]
        return "\n".join(statements + notes)

    def _statement(self, nesting, is_in_loop):
        while True:
            form = self._random.choice(
                STATEMENTS + ["if <test>:\n    break", "if <test>:\n    continue"] * 8 * is_in_loop
            )
            if nesting < 2 or not re.search("<block>|<loop>", form):
                try:
                    return self._filled_statement(form, nesting, is_in_loop)
                except _NoVariableError:
                    continue

    def _filled_statement(self, form, nesting, is_in_loop):
        before, new, turns = list(self._variables), [], f"turns_{self._count}"
        self._count += 1

        def fill(hole):
            sort = hole[1]
            if sort.startswith("new "):
                self._count += 1
                new.append((f"{sort[4:]}_{self._count}", sort[4:]))
                return new[-1][0]
            if sort in ("block", "loop"):
                self._variables = before + new * (sort == "loop")
                count = self._random.randint(1, 2)
                body = [self._statement(nesting + 1, is_in_loop or sort == "loop") for _ in range(count)]
                leaks = self._random.random() < 0.05  # Such a variable may be read before it is set.
                before.extend(self._variables[len(before) :] * leaks)
                self._variables = list(before)
                return textwrap.indent("\n".join(body), "    ")
            return turns if sort in ("turns", "same") else self._expression(sort, self._random.randint(0, 3))

        text = _HOLE.sub(fill, form)
        self._variables = before + new * (not form.startswith("for "))
        return text

    def _expression(self, sort, depth):
        if sort == "stored":
            has_array = any(each == "array" for _, each in self._variables)
            sort, depth = "old array" if has_array and self._random.random() < 0.5 else "array", 0
        names = [name for name, each in self._variables if each == sort.removeprefix("old ")]
        if sort.startswith("old ") and not names:
            raise _NoVariableError
        if sort.startswith("old ") or (names and self._random.random() < 0.4):
            return self._random.choice(names)
        goes_on = sort not in LEAVES or (depth > 0 and sort in FORMS and self._random.random() < 0.8)
        form = self._random.choice(FORMS[sort] if goes_on else LEAVES[sort])
        return _HOLE.sub(lambda hole: self._expression(hole[1], depth - goes_on), form)


def prepare(module, model, seed):
    """Three agents, and an array of each dtype. With every third seed some values are at the edge of their type."""
    draws = random.Random(seed)

    def whole():
        return draws.choice(_EDGES) if seed % 3 == 2 and draws.random() < 0.3 else draws.randint(-3, 9)

    def real():
        odd = _FLOATS + [np.nan, np.inf] * (seed % 3 == 2)
        return (
            draws.choice(odd)
            if draws.random() < 0.2 * (seed % 3)
            else round(draws.uniform(-3, 9), draws.randint(0, 17))
        )

    probes = [module.Probe(model, cell=model.grid[draws.randrange(3), 1]) for _ in range(3)]
    for probe in probes:
        probe.x, probe.y, probe.n, probe.m = real(), real(), whole(), whole()
        probe.flag, probe.stage = draws.random() < 0.5, module.Stage(draws.randrange(3))
        probe.counts = [whole() for _ in range(draws.choice([0, 3, *[6] * 12]))]
        probe.weights = [real() for _ in range(draws.choice([1, *[6] * 9]))]
        probe.friend, probe.known = (
            draws.choice([None, *probes, *probes]),
            draws.choices(probes, k=draws.choice([0, *[6] * 9])),
        )
    model.numbers, model.text = [whole() for _ in range(6)], draws.choice(["abba", " a b", "Zoë b"])
    for name in DTYPES:
        with np.errstate(over="ignore"):
            setattr(model, name, np.array([real() if "float" in name else whole() for _ in range(6)]).astype(name))

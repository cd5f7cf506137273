"""The page's address, which says what is shown: `?scenario=locusts&preset=columnar&seed=3&count=2000`.

Names that begin with an underscore are about the view, or give the name of an upload. A file is never part of it.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from abm.errors import InputError, brief, match_name, unknown
from abm.inputs.seeds import seed_from
from abm.viewer.choices import CHANGES, Choices

LONGEST = 20_000
VIEW_PARTS = ("speed", "colour", "curves")


def write(choices: Choices, more: Mapping[str, Any]) -> str:
    preset = {"preset": choices.preset} if choices.preset else {}
    values = {"scenario": choices.scenario} | preset | {"seed": choices.seed} | choices.values | dict(more)
    pairs = [(f"_{name}", v.name) if isinstance(v, Path) else (name, _text(v)) for name, v in values.items()]
    return "?" + urlencode(pairs, safe=",:")  # Mail and chat programs end a link at a bracket.


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value, separators=(",", ":"))


@dataclass
class Address:
    """One that was opened. Each part that cannot be used is left out with a notice, and the others still count."""

    texts: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    view: dict[str, str] = field(default_factory=dict)
    awaited: dict[str, Any] = field(default_factory=dict)
    """The name of the plan's file, which no address can hold, and the values that need it."""

    @classmethod
    def split(cls, search: object) -> "Address":
        address = cls()
        if not isinstance(search, str) or len(search) > LONGEST:
            address.notices.append(f"The address is left out, as it is longer than {LONGEST:,} characters.")
            return address
        for name, text in parse_qsl(search.removeprefix("?"), keep_blank_values=True):
            if address.texts.get(name, text) != text:
                address.notices.append(f"The address gives {brief(name)} twice. The last counts.")
            address.texts[name] = text
        return address

    def read_for(self, choices: Choices) -> Choices:
        """Sort the texts into `values`, `view` and `awaited`, and give the choices with their preset and seed."""
        for name, text in self.texts.items():
            with self.leaving_out(name):
                if name == "preset":
                    choices = replace(choices, preset=match_name("preset", text, choices.model_class.presets))
                elif name == "seed":
                    choices = replace(choices, seed=seed_from(text))
                elif name.startswith("_"):
                    self._read_part(name[1:], text, choices)
                elif name != "scenario":
                    self.values.update([choices.read(name, text)])
        if self.awaited:
            self._set_plan_aside(choices)
        return choices

    @contextmanager
    def leaving_out(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause = str(error).partition(" Choose from:")[0] if len(str(error)) > 120 else error
            self.notices.append(f"{brief(name)} in the address is left out: {cause}")

    def _read_part(self, name: str, text: str, choices: Choices) -> None:
        if name in VIEW_PARTS:
            self.view[name] = text
        elif name == choices.file_parameter:
            self.awaited[name] = Path(text)
        elif name in choices.declarations:
            raise InputError(f"an address holds no file. Upload {brief(text)} again, as {name}.")
        else:
            raise unknown("part of the view", name, VIEW_PARTS)

    def _set_plan_aside(self, choices: Choices) -> None:
        (file,) = self.awaited.values()
        names = [name for name in self.values if choices.belongs_to_plan(name)]
        changes = self.values.get(CHANGES)
        for change in changes if isinstance(changes, list) else ():
            if CHANGES not in names and isinstance(change, dict) and any(map(choices.belongs_to_plan, change)):
                names.append(CHANGES)
        self.awaited |= {name: self.values.pop(name) for name in names}
        waiting = f", and these will apply to it: {', '.join(names)}" * bool(names)
        self.notices.append(
            f"This address was made with the file {brief(file.name)}, and an address holds no file. "
            f"The built-in one is shown. Upload yours again{waiting}."
        )

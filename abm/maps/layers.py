"""The setting that gives a file's layers their roles."""

import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase

from abm.errors import InputError, brief, match_name, suggestion
from abm.maps.features import plain_name


class LayerRoles:
    """From texts such as "A-WALL: wall, A-FURN*: obstacle". Case does not matter, and the last match counts."""

    def __init__(self, entries: Iterable[str], roles: Collection[str]) -> None:
        self._roles: dict[str, str] = {}
        for entry in (part for text in entries for part in re.split("[,;]", text.strip("{} ")) if part.strip()):
            if not (found := re.fullmatch(r"(.*)[:=](.*)", entry, re.DOTALL)):
                raise InputError(f'layers: {brief(entry)} names no role. Write it as in "A-WALL: obstacle".')
            layer, role = (plain_name(part.strip(" \"'")) for part in found.groups())
            layer, role = (role, layer) if layer in roles and role not in roles else (layer, role)
            try:
                self._roles[layer] = match_name("role", role, roles)
            except InputError as error:
                raise InputError(f"layers: {error}") from None

    def __getitem__(self, layer: str) -> str | None:
        name = plain_name(layer)
        return next((role for pattern, role in reversed(self._roles.items()) if name and _fits(name, pattern)), None)

    def require_in(self, layers: Iterable[str]) -> None:
        known = {plain_name(layer) for layer in layers} - {""}
        for pattern in self._roles:
            if not any(_fits(name, pattern) for name in known):
                offer = suggestion(pattern, known) or f"It has {', '.join(map(brief, sorted(known)[:20])) or 'none'}."
                raise InputError(f"has no layer {brief(pattern)}, which layers names. {offer}")


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern.replace("[", "[[]"))

"""One tab's files, and the plans that it has worked on. An uploaded file is never changed."""

import base64
import binascii
import re
import shutil
import tempfile
from pathlib import Path

from abm.errors import InputError
from abm.viewer.choices import Choices, Plan

MOST_UPLOAD_BYTES = 16_000_000
_MOST_PLANS = 8  # For each scenario.


class Uploads:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="trailswarm-")
        self.folder = Path(self._folder.name)
        self._plans: dict[str, dict[object, Plan]] = {}
        self._latest: dict[str, Choices] = {}

    @property
    def is_empty(self) -> bool:
        return not any(self.folder.iterdir())

    def receive(self, file_name: object, encoded: object) -> Path:
        """`encoded` is the file in base 64, or None if the browser found it too large to send."""
        plain = re.sub(r"[^\w. -]", "_", str(file_name))[-80:].strip(". ") or "upload"
        if not isinstance(encoded, str) or len(encoded) * 3 // 4 > MOST_UPLOAD_BYTES + 2:
            raise InputError(f"{plain}: is larger than the limit of {MOST_UPLOAD_BYTES / 1e6:g} MB.")
        try:
            return self.write(plain, base64.b64decode(encoded, validate=True))
        except binascii.Error:
            raise InputError(f"{plain}: did not arrive whole. Try again.") from None

    def write(self, name: str, content: bytes) -> Path:
        (path := Path(tempfile.mkdtemp(dir=self.folder)) / name).write_bytes(content)
        return path

    def remember(self, choices: Choices) -> None:
        """Keep the plan as it is now, if it is the visitor's own, and forget the one that was used longest ago."""
        plans = self._plans.setdefault(choices.scenario, {})
        plans.pop(choices.plan.identity, None)
        self._latest[choices.scenario] = choices
        if choices.plan.is_own:
            plans[choices.plan.identity] = choices.plan
        if len(plans) > _MOST_PLANS:
            del plans[next(iter(plans))]

    def plans(self, scenario: str) -> list[Plan]:
        """The latest first."""
        return list(self._plans.get(scenario, {}).values())[::-1]

    def work_on(self, scenario: str) -> Choices | None:
        """The choices with which a scenario was left, if they hold a file or a stroke."""
        left = self._latest.get(scenario)
        return left if left and (left.plan.is_own or left.has_upload) else None

    def tidy(self) -> None:
        """Delete the files that nothing refers to."""
        holders: list[Choices | Plan] = [*self._latest.values()]
        holders += [plan for plans in self._plans.values() for plan in plans.values()]
        for folder in set(self.folder.iterdir()) - {file.parent for holder in holders for file in holder.files()}:
            shutil.rmtree(folder)

    def close(self) -> None:
        self._folder.cleanup()

"""Digests of a run's state a little after its checkpoints. A resumed run must pass through the same states."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.inputs.config import check_format
from abm.model import Model
from abm.model.measures import for_json
from abm.runs import files
from abm.runs.attributes import Attributes

FORMAT = 1
DIGESTS = "checkpoint.digests.json"
_MOST_KEPT, _MOST_ROWS = 12, 1000


class StateDigests:
    """`has_diverged` is set once the run has failed to repeat itself even from time 0."""

    def __init__(self, folder: Path) -> None:
        self._path, record = folder / DIGESTS, dict[str, Any]()
        with suppress(InputError):  # There are none yet, or the file is damaged.
            record = files.read_json(self._path)
        check_format(record.get("format", FORMAT), FORMAT, self._path)
        digests = record.get("digests")
        pairs = digests.items() if isinstance(digests, dict) else ()
        self._digests = {int(tick): digest for tick, digest in pairs if tick.isdecimal()}
        self.has_diverged = bool(record.get("diverged"))

    def next_after(self, tick: int) -> int | None:
        return min((each for each in self._digests if each > tick), default=None)

    def agree_with(self, model: Model[Any]) -> bool:
        return model.ticks not in self._digests or self._digests[model.ticks] == digest_of(model)

    def add(self, model: Model[Any]) -> None:
        self._digests[model.ticks] = digest_of(model)
        self._digests = dict(sorted(self._digests.items())[-_MOST_KEPT:])
        self._write()

    def forget(self, *, has_diverged: bool = False) -> None:
        self._digests, self.has_diverged = {}, self.has_diverged or has_diverged
        self._write()

    def _write(self) -> None:
        files.write_json(self._path, {"format": FORMAT, "digests": self._digests, "diverged": self.has_diverged})


def digest_of(model: Model[Any]) -> str:
    """Of the agents and fields, the latest rows, the model's numbers and its generators."""
    numbers = sorted(for_json(Attributes(model).numbers()).items())
    generators = model.rng.bit_generator.state if isinstance(model.rng, np.random.Generator) else None
    digest = hashlib.sha256(repr((for_json(model.series[-_MOST_ROWS:]), numbers, generators)).encode())
    for name, values in sorted(model.state().items()):
        values = np.asarray(values)
        digest.update(name.encode() + (repr(values.tolist()).encode() if values.dtype.hasobject else values.tobytes()))
    return digest.hexdigest()

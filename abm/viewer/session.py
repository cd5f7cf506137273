"""One tab's model, and all that a visitor can do to it. Every value that arrives here is untrusted.

The browser asks for each frame, so there is no thread to stop, and a slow or closed tab piles nothing up.
"""

import base64
import binascii
import gc
import io
import logging
import re
import shutil
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

from abm.arrays import Array
from abm.drawing.film import Film, drawing
from abm.errors import InputError, SimulationError, is_from_rule, match_name, told
from abm.findings import Findings
from abm.inputs.seeds import seed_from
from abm.model import Model
from abm.registry import find_model
from abm.runs.pacing import Pace
from abm.runs.runner import run

MOST_UPLOAD_BYTES = 16_000_000
MOST_MEMORY = 2e9  # For one tab's model.
_FRAME_SECONDS = 0.07  # The most that is simulated between two frames, or several times that when hurrying.
_HURRY = 6

_log = logging.getLogger("abm")


class Session:
    """`offered` maps the titles on the page to the names of models. Nothing else can be loaded."""

    model: Model[Any]

    def __init__(self, offered: Mapping[str, str]) -> None:
        self.offered, self.scenario = offered, next(iter(offered))
        self.preset: str | None = None
        self.values: dict[str, Any] = {}  # What the visitor has set.
        self.seed = 1
        self.playing = self.hurrying = False
        self.error, self.frame, self.frames = "", "", 0
        self.findings: tuple[str, str] | None = None  # What was read from an upload, as text and as a picture.
        self._film = Film()
        self._uploads = tempfile.TemporaryDirectory(prefix="trailswarm-")

    @property
    def ready(self) -> bool:
        return hasattr(self, "model")

    def choose(self, scenario: object, preset: object = None) -> None:
        with self._reporting():
            title = match_name("scenario", scenario, self.offered)
            model_class = find_model(self.offered[title])
            chosen = None if preset is None else match_name("preset", preset, model_class.presets)
            self._start(title, chosen, {}, self.seed)
            self.playing = False

    def reset(self) -> None:
        with self._reporting():
            self._start(self.scenario, self.preset, self.values, self.seed)

    def reseed(self, seed: object) -> None:
        with self._reporting():
            self._start(self.scenario, self.preset, self.values, seed_from(seed))

    def set(self, name: object, value: object) -> None:
        """A live parameter changes in the running model. Any other starts the run again."""
        with self._reporting():
            declared = self.model.parameter_class.declarations()
            item = declared[match_name("parameter", name, declared)]
            if item.kind is Path and value is not None:
                raise InputError(f"{item.name} must be uploaded.")
            values = {item.name: item.read(value)}
            if item.live:
                self.model.change(**values)
                self.values |= values
            else:
                self._start(self.scenario, self.preset, self.values | values, self.seed)

    def upload(self, name: object, file_name: object, encoded: object) -> None:
        """`encoded` is the file in base 64, or None if the browser found it too large to send."""
        with self._reporting():
            declared = self.model.parameter_class.declarations()
            parameter = match_name("file", name, [item.name for item in declared.values() if item.kind is Path])
            plain = re.sub(r"[^\w. -]", "_", str(file_name))[-80:].strip(". ") or "upload"
            if not isinstance(encoded, str) or len(encoded) * 3 // 4 > MOST_UPLOAD_BYTES + 2:
                raise InputError(f"{plain}: is larger than the limit of {MOST_UPLOAD_BYTES / 1e6:g} MB.")
            path = Path(tempfile.mkdtemp(dir=self._uploads.name)) / plain
            try:
                path.write_bytes(base64.b64decode(encoded, validate=True))
            except binascii.Error:
                raise InputError(f"{plain}: did not arrive whole. Try again.") from None
            self._start(self.scenario, self.preset, self.values | {parameter: path}, self.seed)
        kept = {value.parent for value in self.values.values() if isinstance(value, Path)}
        for folder in set(Path(self._uploads.name).iterdir()) - kept:
            shutil.rmtree(folder)

    def play(self, playing: bool, *, hurry: bool = False) -> None:
        self.playing, self.hurrying = playing and self.model.running, hurry

    def step(self) -> None:
        """Advance to the next sample, or as far as one frame's time allows."""
        with self._reporting(stop=True):
            model, steps = self.model, self.model.steps
            hurrying = self.playing and self.hurrying
            until = time.monotonic() + _FRAME_SECONDS * (_HURRY if hurrying else 0.75)
            while model.running and time.monotonic() < until and (hurrying or model.steps == steps):
                self._pace.run(model)
            self.playing &= model.running
            self._draw()

    def results(self) -> bytes:
        """The finished run's folder, as a zip file."""
        self.model.exports()  # Whatever is slow in them is done before other tabs are kept from drawing.
        with tempfile.TemporaryDirectory() as scratch, drawing:
            run(self.model, Path(scratch) / "run")
            (Path(scratch) / "run/.lock").unlink()
            return Path(shutil.make_archive(f"{scratch}/results", "zip", f"{scratch}/run")).read_bytes()

    def close(self) -> None:
        self._uploads.cleanup()

    def _start(self, title: str, preset: str | None, values: dict[str, Any], seed: int) -> None:
        """Nothing changes unless the new model can be made."""
        model_class = find_model(self.offered[title])
        # A visitor's own file is run for its result, so the values that only make a good show do not apply to it.
        uploaded = any(isinstance(value, Path) for value in values.values())
        given = values if uploaded else {**model_class.viewing_values(preset), **values}
        if model_class.resolve(preset, given).memory_needed() > MOST_MEMORY:
            raise InputError(f"this needs more than the viewer's {MOST_MEMORY / 1e9:g} GB of memory. Use `abm run`.")
        self.model = model_class(preset=preset, rng=seed, **given)
        self.scenario, self.preset, self.values, self.seed = title, preset, values, seed
        self._tell(self.model.input_findings() if uploaded else None)
        self._pace = Pace(_FRAME_SECONDS / 3)
        gc.collect()  # The model before is a cycle of references, and Python's collector does not weigh its arrays.
        self._draw()

    def _tell(self, findings: Findings | None) -> None:
        with drawing:
            picture = base64.b64encode(findings.picture()).decode() if findings and findings.shapes else ""
        self.findings = (findings.long(), picture and f"data:image/png;base64,{picture}") if findings else None

    def _draw(self) -> None:
        self.frame, self.frames = data_url(self._film.frame(self.model)), self.frames + 1

    @contextmanager
    def _reporting(self, *, stop: bool = False) -> Iterator[None]:
        """Turn any error into a message on the page, which names no folder of the server."""
        try:
            yield
            self.error = self.error if stop else ""
        except Exception as error:
            expected = isinstance(error, InputError | SimulationError) or is_from_rule(error)
            if not expected:
                _log.exception("the viewer met an error")
            if (so_far := getattr(error, "findings", None)) and so_far.facts:
                self._tell(so_far)
            text = told(error) if expected else f"The model failed with a {type(error).__name__}. See the terminal."
            text = re.sub(r'File "[^"]*[/\\]', 'File "', text)
            self.error = re.sub(re.escape(self._uploads.name) + r"[/\\]\w+[/\\]", "", text)
            self.playing &= not stop


def data_url(pixels: Array) -> str:
    file = io.BytesIO()
    image = Image.frombuffer("RGBX", pixels.shape[1::-1], pixels, "raw", "RGBX", 0, 1)  # Copies nothing.
    image.save(file, "jpeg", quality=88, subsampling=0)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()

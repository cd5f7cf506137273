"""One tab's model, and all that a visitor can do to it. Every value that arrives here is untrusted.

The browser asks for each frame, so there is no thread to stop, and a slow or closed tab piles nothing up.
"""

import base64
import binascii
import gc
import logging
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from abm.arrays import Array
from abm.drawing.findings import Findings
from abm.errors import InputError, SimulationError, is_from_rule, match_name, told
from abm.inputs.seeds import seed_from
from abm.jit.progress import compile_progress
from abm.machine import memory_limit
from abm.maps.sketch import Sketch
from abm.model import Measures, Model
from abm.registry import find_model
from abm.runs.film import drawing
from abm.runs.runner import run
from abm.viewer import curves
from abm.viewer.playback import Playback
from abm.viewer.reloading import watched
from abm.viewer.rules import rules_of
from abm.viewer.tab_limit import TabLimit

MOST_UPLOAD_BYTES = 16_000_000
DRAWING = "drawing.geojson"
_MOST_UNDOS = 30

_log = logging.getLogger("abm")


class Session:
    """`offered` maps the titles on the page to the names of models. Nothing else can be loaded."""

    model: Model[Any]

    def __init__(self, offered: Mapping[str, str], tab_limit: TabLimit | None = None) -> None:
        self.offered, self.scenario, self._tab_limit = offered, next(iter(offered)), tab_limit or TabLimit()
        self.preset: str | None = None
        self.values: dict[str, Any] = {}  # What the visitor has set.
        self.seed, self.speed, self.runs, self.error = 1, 0, 0, ""
        self.playing = self.hurrying = False
        self.findings: tuple[str, str] | None = None  # What was read from an upload, as text and as a picture.
        self.ghost: dict[str, Array] = {}  # The curves of the run before.
        self.tell: Callable[[str], None] = lambda text: None  # Hears of slow work while it is under way.
        self._undo: list[tuple[dict[str, Any], bool]] = []
        self._is_upload, self._version = False, 0
        self._uploads = tempfile.TemporaryDirectory(prefix="trailswarm-")

    @property
    def ready(self) -> bool:
        return hasattr(self, "model")

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def is_watched(self) -> bool:
        return watched(self.offered[self.scenario]) is not None

    def open(self, given: Mapping[str, object]) -> None:
        """Start from a scenario, a preset, a seed and values, all of them optional. A refusal is raised."""
        values = dict(given)
        title = match_name("scenario", values.pop("scenario", self.scenario), self.offered)
        if file := watched(self.offered[title]):
            self._version = file.check()
        model_class, preset = find_model(self.offered[title]), values.pop("preset", None)
        chosen = None if preset is None else match_name("preset", preset, model_class.presets)
        seed = seed_from(values.pop("seed", self.seed))
        self._start(title, chosen, _read(model_class, values), seed, is_upload=False)
        self.playing, self._undo = False, []
        if file and file.error:
            raise InputError(file.error)

    def choose(self, scenario: object, preset: object = None) -> None:
        with self.reporting():
            self.open({"scenario": scenario, "preset": preset})

    def reset(self) -> None:
        with self.reporting():
            self._restart({})

    def reseed(self, seed: object) -> None:
        with self.reporting():
            self._start(self.scenario, self.preset, self.values, seed_from(seed), self._is_upload)

    def set(self, name: object, value: object) -> None:
        """A live parameter changes in the running model. Any other starts the run again."""
        with self.reporting():
            values = _read(type(self.model), {name: value})
            if all(self.model.parameter_class.declarations()[name].live for name in values):
                self.model.change(**values)
                self.values |= values
            else:
                self._restart(values)

    def upload(self, name: object, file_name: object, encoded: object) -> None:
        """`encoded` is the file in base 64, or None if the browser found it too large to send."""
        with self.reporting():
            declared = self.model.parameter_class.declarations()
            parameter = match_name("file", name, [item.name for item in declared.values() if item.kind is Path])
            plain = re.sub(r"[^\w. -]", "_", str(file_name))[-80:].strip(". ") or "upload"
            if not isinstance(encoded, str) or len(encoded) * 3 // 4 > MOST_UPLOAD_BYTES + 2:
                raise InputError(f"{plain}: is larger than the limit of {MOST_UPLOAD_BYTES / 1e6:g} MB.")
            try:
                path = self._keep(plain, base64.b64decode(encoded, validate=True))
            except binascii.Error:
                raise InputError(f"{plain}: did not arrive whole. Try again.") from None
            before = self._undo[0][0] if self._undo else self.values  # A drawing's own values do not suit another file.
            kept = {name: value for name, value in self.values.items() if name in before}
            self._start(self.scenario, self.preset, kept | {parameter: path}, self.seed, is_upload=True)
            self._undo = []
        self._tidy()

    def draw(self, tool: object, stroke: object, reach: object) -> None:
        """Start again on the plan with one more stroke. One that makes it unusable is refused."""
        with self.reporting():
            sketch, before = self._sketch(), (self.values, self._is_upload)
            text = sketch.with_stroke(match_name("tool", tool, self.model.sketch_tools), stroke, reach)
            own = {name: v for name, v in sketch.values.items() if getattr(self.model.parameters, name) != v}
            self._restart(own | {sketch.parameter: self._keep(DRAWING, text.encode())})
            self._undo = [*self._undo, before][-_MOST_UNDOS:]
        self._tidy()

    def undo(self) -> None:
        with self.reporting():
            if self._undo:
                values, is_upload = self._undo[-1]
                self._start(self.scenario, self.preset, values, self.seed, is_upload)
                self._undo.pop()

    def geojson(self) -> str:
        """The plan as it is now, or nothing and a message."""
        with self.reporting():
            return self._sketch().geojson()
        return ""

    def refresh(self) -> None:
        """If the model's file has been saved, start again with the new code, and the values that it still takes."""
        if (file := watched(self.offered[self.scenario])) is None or file.check() == self._version:
            return
        self._version = file.version
        with self.reporting():
            if file.error:
                raise InputError(file.error)
            model_class = find_model(self.offered[self.scenario])
            values = {name: v for name, v in self.values.items() if name in model_class.parameter_class.declarations()}
            preset = self.preset if self.preset in model_class.presets else None
            self._start(self.scenario, preset, values, self.seed, self._is_upload)

    def play(self, playing: bool, *, hurry: bool = False) -> None:
        self.playing, self.hurrying = playing and self.model.running, hurry

    def step(self) -> None:
        with self.reporting(stop=True):
            self.playback.step()

    def advance(self) -> None:
        """One frame's worth, if it is playing."""
        with self.reporting(stop=True):
            if self.playing:
                self.playback.hurry() if self.hurrying else self.playback.play(self.speed)
                self.playing = self.model.running

    def summary(self) -> Measures:
        """That of a finished run, and else nothing."""
        with self.reporting(stop=True):
            if self.ready and not self.model.running:
                return self.model.summary()
        return {}

    def results(self) -> bytes:
        """The finished run's folder, as a zip file."""
        self.model.exports()  # Whatever is slow in them is done before other tabs are kept from drawing.
        with tempfile.TemporaryDirectory() as scratch, drawing:
            run(self.model, Path(scratch) / "run")
            (Path(scratch) / "run/.lock").unlink()
            return Path(shutil.make_archive(f"{scratch}/results", "zip", f"{scratch}/run")).read_bytes()

    def close(self) -> None:
        self._tab_limit.release(self)
        self._uploads.cleanup()

    @contextmanager
    def reporting(self, *, stop: bool = False) -> Iterator[None]:
        """Turn any error into a message on the page, which names no folder of the server."""
        try:
            with compile_progress(self.tell), memory_limit(self._tab_limit.memory):
                yield
            self.error = self.error if stop else ""
        except Exception as error:
            self.error, self.playing = self._message(error), self.playing and not stop
            if (so_far := getattr(error, "findings", None)) and so_far.facts and DRAWING not in self.error:
                self._tell_of(so_far)
            if not self.ready:
                self._tab_limit.release(self)

    def _message(self, error: Exception) -> str:
        file = watched(self.offered[self.scenario])
        if isinstance(error, InputError | SimulationError) or is_from_rule(error):
            text = told(error)
        elif not (text := file.source_line_of(error) if file else ""):
            _log.exception("the viewer met an error")
            text = f"The model failed with a {type(error).__name__}. See the terminal."
        text = re.sub(r'File "[^"]*[/\\]', 'File "', text)
        text = re.sub(re.escape(str(file.path.parent)) + r"[/\\]", "", text) if file else text
        return re.sub(re.escape(self._uploads.name) + r"[/\\]\w+[/\\]", "", text)

    def _restart(self, values: Mapping[str, Any]) -> None:
        self._start(self.scenario, self.preset, {**self.values, **values}, self.seed, self._is_upload)

    def _start(self, title: str, preset: str | None, values: dict[str, Any], seed: int, is_upload: bool) -> None:
        """Nothing changes unless the new model can be made."""
        self._tab_limit.admit(self)
        self.tell("Setting up.")
        model_class = find_model(self.offered[title])
        # A visitor's own file is run for its result, so the values that only make a good show do not apply to it.
        is_upload = is_upload and any(isinstance(value, Path) for value in values.values())
        given = values if is_upload else _for_viewing(model_class, preset, values)
        model = model_class(preset=preset, rng=seed, threads=self._tab_limit.threads, **given)
        if self.ready and (title != self.scenario or len(self.model.series) > 1):
            self.ghost = curves.points_of(self.model, curves.names_of(self.model)) if title == self.scenario else {}
        self.speed = self.speed if title == self.scenario else 0
        self.model, self.playback, self.rules, self.runs = model, Playback(model), rules_of(model), self.runs + 1
        self.scenario, self.preset, self.values, self.seed, self._is_upload = title, preset, values, seed, is_upload
        self._tell_of(model.input_findings() if is_upload else None)
        gc.collect()  # The model before is a cycle of references, and Python's collector does not weigh its arrays.

    def _sketch(self) -> Sketch:
        if (sketch := self.model.sketch()) is None:
            raise InputError("this run has no plan to draw on.")
        return sketch

    def _keep(self, name: str, content: bytes) -> Path:
        (path := Path(tempfile.mkdtemp(dir=self._uploads.name)) / name).write_bytes(content)
        return path

    def _tidy(self) -> None:
        in_use = (value for values in (self.values, *(step[0] for step in self._undo)) for value in values.values())
        for folder in set(Path(self._uploads.name).iterdir()) - {v.parent for v in in_use if isinstance(v, Path)}:
            shutil.rmtree(folder)

    def _tell_of(self, findings: Findings | None) -> None:
        with drawing:
            picture = base64.b64encode(findings.picture()).decode() if findings and findings.shapes else ""
        self.findings = (findings.long(), picture and f"data:image/png;base64,{picture}") if findings else None


def _read(model_class: type[Model[Any]], values: Mapping[Any, object]) -> dict[str, Any]:
    declared = model_class.parameter_class.declarations()
    for name, value in values.items():
        if (item := declared[match_name("parameter", name, declared)]).kind is Path and value not in (None, "none"):
            raise InputError(f"{item.name} must be uploaded.")
    return model_class.parameter_class.read(values)


def _for_viewing(model_class: type[Model[Any]], preset: str | None, values: dict[str, Any]) -> dict[str, Any]:
    """The visitor's values over those that make a good show, whose samples may have to wait for a longer tick."""
    given = {**model_class.viewing_values(preset), **values}
    if "sample_every" in given and "sample_every" not in values:
        every = given.pop("sample_every")
        given["sample_every"] = max(every, model_class.resolve(preset, given).tick_length)
    return given

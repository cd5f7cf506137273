"""One tab's run, and all that a visitor can do to it. Every value that arrives here is untrusted.

The browser asks for each frame, so a slow or closed tab piles nothing up.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from abm.drawing.findings import Findings
from abm.errors import InputError, match_name
from abm.inputs.seeds import seed_from
from abm.jit.progress import compile_progress
from abm.machine import memory_limit
from abm.model import Model
from abm.registry import find_model, scenarios
from abm.viewer import messages
from abm.viewer.choices import CHANGES, LAYOUT, Choices, Plan
from abm.viewer.ghost import Ghost
from abm.viewer.lenience import start_with_most
from abm.viewer.reloading import Watched, watched
from abm.viewer.run import Run
from abm.viewer.tab_limit import TabLimit
from abm.viewer.uploads import Uploads


class Session:
    """`offered` maps the titles on the page to the names of models. Nothing else can be loaded.

    A method raises what it refuses, and has then changed nothing. `reporting` turns that into `error`.
    """

    def __init__(self, offered: Mapping[str, str], tab_limit: TabLimit | None = None) -> None:
        self.offered, self.tab_limit, self.uploads = offered, tab_limit or TabLimit(), Uploads()
        self._choices: Choices | None = None
        self.run: Run | None = None
        self.fault = ""  # Why the choices have no run, or why it cannot go on.
        self.error = ""  # Why the last request was refused.
        self.notices: list[str] = []  # What the last request left out.
        self.findings: Findings | None = None  # What was read from the plan, even if it was then refused.
        self.ghost: Ghost | None = None
        self.speed = self.starts = 0
        self.playing = self.hurrying = False
        self.tell: Callable[[str], None] = lambda text: None  # Hears of slow work while it is under way.

    @property
    def is_open(self) -> bool:
        return self._choices is not None

    @property
    def choices(self) -> Choices:
        """Those that the run began with."""
        if self._choices is None:
            raise InputError("choose a scenario first.")
        return self._choices

    @property
    def latest(self) -> Choices:
        """Those that the next run begins with, where a live parameter keeps its last value."""
        return self.choices.with_values(self.run.changed if self.run else {})

    @property
    def model(self) -> Model[Any]:
        return self._require_run().model

    @property
    def served_file(self) -> Watched | None:
        return watched(self.offered[self.choices.scenario]) if self.is_open else None

    def defaults_of(self, scenario: object) -> Choices:
        title = match_name("scenario", scenario, self.offered)
        if file := watched(self.offered[title]):
            file.loads()
        return Choices(title, find_model(self.offered[title]), seed=self.choices.seed if self.is_open else 1)

    def choose(self, scenario: object) -> None:
        """It starts afresh, unless the visitor has worked on a plan there."""
        fresh = self.defaults_of(scenario)
        work = self.uploads.work_on(fresh.scenario)
        self.playing = False
        self.adopt(replace(work, model_class=fresh.model_class) if work else fresh)

    def choose_preset(self, preset: object) -> None:
        """It replaces the settings. Files, and a plan of the visitor's own, stay."""
        now = self.latest
        chosen = None if preset is None else match_name("preset", preset, now.model_class.presets)
        files = {name: value for name, value in now.settings.items() if isinstance(value, Path)}
        self._alter(replace(now, preset=chosen, settings=files, plan=now.plan if now.plan.is_own else Plan()))
        self.playing = False
        if now.plan.is_own and (left_out := self.choices.preset_plan()):
            self.notices.append(f"Your plan stays, so the preset does not set {', '.join(left_out)}.")

    def reset(self) -> None:
        self.adopt(self.latest)

    def replay(self) -> None:
        """Start again, and make the same live changes at the same times."""
        self.start(self.choices.with_values({CHANGES: self.model.initial_parameters.changes}))

    def forget_changes(self) -> None:
        """Start again with the values that this run began with."""
        self.start(self.choices.without(CHANGES))

    def reseed(self, seed: object) -> None:
        self._alter(replace(self.latest, seed=seed_from(seed)))

    def set(self, name: object, value: object) -> None:
        """A live parameter changes a run that is under way. Otherwise the run starts again."""
        name, value = self.choices.read(name, value)
        if name == self.choices.file_parameter:
            self.adopt(self.latest.on(self._built_in(self.choices.plan.values.get(LAYOUT))))
        elif name == LAYOUT and self.choices.belongs_to_plan(name):
            self.start(self.latest.on(self._built_in(value)))
        elif self.run and self.run.is_under_way and not self.fault and self.choices.declarations[name].live:
            self.run.change({name: value})
        else:
            self._alter(self.latest.with_values({name: value}))

    def unset(self, name: object) -> None:
        """Give a parameter back to the preset, the plan or its default."""
        self._alter(self.latest.without(match_name("parameter", name, self.choices.declarations)))

    def refresh(self) -> None:
        """If the model's file has been saved, start again with the new code, and the values that it still takes."""
        if (file := self.served_file) is None or not file.loads():
            return
        now, model_class = self.latest, find_model(self.offered[self.choices.scenario])
        if model_class is not now.model_class:
            preset = now.preset if now.preset in model_class.presets else None
            self.error, self.notices = "", [f"The preset {now.preset} is gone."] * (preset != now.preset)
            self.start_leniently(replace(now, model_class=model_class, preset=preset, settings={}), now.settings)

    def play(self, playing: bool, *, hurry: bool = False) -> None:
        self.playing, self.hurrying = playing and self.model.running and not self.fault, hurry

    def step(self) -> None:
        self._advance(self._require_run().playback.step)

    def advance(self) -> None:
        """One frame's worth, if it is playing."""
        if self.playing and self.run:
            playback = self.run.playback
            self._advance(playback.hurry if self.hurrying else lambda: playback.play(self.speed))

    def results(self) -> bytes:
        if self.model.running or self.fault:
            raise InputError("the run has not ended. Press Run to the end first.")
        return self._require_run().results(self.tell)

    def start(self, choices: Choices) -> None:
        """Nothing changes unless the new model can be made."""
        self.tab_limit.admit(self)
        self.tell("Setting up.")
        run = Run(choices, self.tab_limit.threads)
        self._replace(choices, run, run.model.input_findings(), "")

    def adopt(self, choices: Choices) -> None:
        """The choices hold even if no run can be made of them, so that the visitor can go on to mend them."""
        try:
            self.start(choices)
        except Exception as error:
            self._keep_refused(choices, error)

    def start_leniently(self, base: Choices, values: Mapping[str, Any]) -> None:
        """Start with as many of the values as can be had together, and tell of the others."""
        try:
            refused = start_with_most(values, lambda some: self.start(base.with_values(some)))
        except Exception as error:
            self._keep_refused(base.with_values(values), error)
        else:
            self.notices += [f"{name} is left out: {self._text_of(error, base)}" for name, error in refused.items()]

    def close(self) -> None:
        self.tab_limit.release(self)
        self.uploads.close()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Keep to the tab's limits, give the run its warnings, and turn any error into a message on the page."""
        try:
            with compile_progress(self.tell), memory_limit(self.tab_limit.memory), messages.warnings_to(self._warn):
                yield
        except Exception as error:
            self.error = self._text_of(error, self._choices)

    def for_page(self, text: str) -> str:
        served = (file.path.parent for name in self.offered.values() if (file := watched(name)))
        return messages.for_page(text, [self.uploads.folder, *served])

    def _alter(self, choices: Choices) -> None:
        """A run is kept if the new choices are refused. Without one, they may be a step towards it."""
        if self.run:
            self.start(choices)
        else:
            self.adopt(choices)

    def _keep_refused(self, choices: Choices, error: Exception) -> None:
        self._replace(choices, None, getattr(error, "findings", None), self._text_of(error, choices))

    def _replace(self, choices: Choices, run: Run | None, findings: Findings | None, fault: str) -> None:
        if not self.is_open or choices.scenario != self.choices.scenario:
            self.ghost, self.speed = None, 0
        elif self.run and len(self.run.model.series) > 1:
            self.ghost = Ghost(self.run)
        if self.is_open:
            self.uploads.remember(self.latest)
        self._choices, self.run, self.findings, self.fault = choices, run, findings, fault
        self.starts, self.playing = self.starts + 1, self.playing and run is not None and run.model.running
        self.uploads.remember(choices)
        if run is None and self.uploads.is_empty:
            self.tab_limit.release(self)
        self.tab_limit.collect()

    def _advance(self, work: Callable[[], None]) -> None:
        """A tick that fails is half done, so the run ends there."""
        try:
            if not self.fault:
                work()
        except Exception as error:
            self.fault = self._text_of(error, self.choices)
        self.playing = self.playing and self.model.running and not self.fault

    def _built_in(self, layout: str | None) -> Plan:
        """As the visitor left it, if it has been drawn on."""
        drawn = (plan for plan in self.uploads.plans(self.choices.scenario) if not plan.file)
        fresh = Plan(values={LAYOUT: layout} if layout else {})
        identity = replace(self.choices, plan=fresh).pinned().plan.identity
        return next((plan for plan in drawn if plan.identity == identity), fresh)

    def _require_run(self) -> Run:
        if self.run is None:
            raise InputError("there is no run yet.")
        return self.run

    def _warn(self, text: str) -> None:
        if self.run:
            self.run.warn(text)

    def _text_of(self, error: Exception, choices: Choices | None) -> str:
        is_own = choices is not None and self.offered[choices.scenario] not in scenarios()
        return self.for_page(messages.error_text(error, choices.model_class if choices else None, is_own=is_own))

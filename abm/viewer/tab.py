"""The server's side of one tab. The browser sends one request at a time, and each gets one answer.

An answer holds the picture together with what has changed in the page, so the two always belong to the same run.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from abm.errors import InputError, suggestion
from abm.viewer import address, gallery
from abm.viewer.address import Address
from abm.viewer.choices import CHANGES
from abm.viewer.controls import controls_of
from abm.viewer.ghost import change_text
from abm.viewer.outcome import outcome_of
from abm.viewer.planning import Planning
from abm.viewer.session import Session
from abm.viewer.stage import Stage

_WATCHING = ("next", "look", "check", "pick", "choose", "browse")
"""Requests that leave the messages on the page, and seldom change anything but the picture."""


@dataclass
class Answer:
    content: dict[str, Any] = field(default_factory=dict)
    buffers: list[bytes] = field(default_factory=list)


class Tab:
    """`first` is the scenario that a bare address opens. Without one, that is the gallery."""

    def __init__(self, session: Session, first: str | None = None) -> None:
        self.session, self.stage, self.planning = session, Stage(session), Planning(session)
        self.page: dict[str, Any] = {}  # As the browser has it.
        self._first, self._state, self._gallery = first, tuple[object, ...](), list[dict[str, Any]]()
        self._outcome: tuple[int, dict[str, Any] | None] = 0, None
        self._download: tuple[str, bytes] | None = None

    def answer(self, request: Mapping[str, Any]) -> Answer:
        session, wish, answer = self.session, request.get("do"), Answer()
        if wish not in _WATCHING:
            session.error, session.notices = "", []
        with session.reporting():
            self._do(str(wish), request)
        self.stage.keep_up()
        self.stage.shows_reading &= wish not in ("play", "hurry", "step")
        with session.reporting():
            if frame := self.stage.frame(request):
                answer = Answer({"frame": frame.header}, frame.buffers)
        session.playing &= "frame" in answer.content
        if session.playing and session.run:
            answer.content["interval"] = 0 if session.hurrying else 1000 * session.run.playback.interval(session.speed)
        if wish not in _WATCHING or self._state != self._state_now():
            with session.reporting():
                session.uploads.tidy()
                self._note_outcome()
            answer.content["page"] = self._page_changes()
        if self._download:
            (answer.content["file"], content), self._download = self._download, None
            answer.buffers.append(content)
        return answer

    def _do(self, wish: str, request: Mapping[str, Any]) -> None:
        session, planning, name, value = self.session, self.planning, request.get("name"), request.get("value")
        actions: dict[str, Callable[[], object]] = {
            "next": session.advance,
            "check": session.refresh,
            "open": lambda: self._open(value),
            "gallery": self._show_gallery,
            "scenario": lambda: self._choose(value),
            "preset": lambda: session.choose_preset(value or None),
            "seed": lambda: session.reseed(value),
            "set": lambda: session.set(name, value),
            "unset": lambda: session.unset(name),
            "play": lambda: session.play(bool(value)),
            "hurry": lambda: session.play(True, hurry=True),
            "step": session.step,
            "reset": session.reset,
            "replay": session.replay,
            "forget": session.forget_changes,
            "view": lambda: self.stage.set(str(name), value),
            "reading": lambda: setattr(self.stage, "shows_reading", bool(value)),
            "upload": lambda: planning.upload(name, request.get("file"), value),
            "plan": lambda: planning.go_back_to(value),
            "role": lambda: planning.give_role(name, value),
            "draw": lambda: planning.draw(name, value, request.get("reach")),
            "undo": planning.undo,
            "geojson": lambda: self._offer("-drawn.geojson", planning.geojson()),
            "results": lambda: self._offer("-results.zip", session.results()),
        }
        if wish in actions:
            actions[wish]()

    def _open(self, search: object) -> None:
        session, self.page = self.session, {}
        if session.is_open:  # The browser has only made its page anew.
            return
        opened = Address.split(search)
        session.notices = opened.notices
        if (scenario := self._scenario_of(opened)) is None:
            self._show_gallery()
            return
        session.start_leniently(opened.read_for(session.defaults_of(scenario)), opened.values)
        self.planning.awaited = opened.awaited
        self.stage.keep_up()
        for part, value in opened.view.items() if session.run else ():
            with opened.leaving_out(f"_{part}"):
                self.stage.set(part, value)

    def _scenario_of(self, opened: Address) -> str | None:
        """An address that names none is about the first, as it was before there was a gallery."""
        if "scenario" in opened.texts:
            with opened.leaving_out("scenario"):
                return self.session.defaults_of(opened.texts["scenario"]).scenario
            return None
        if self._first or not opened.texts:
            return self._first
        first = self.session.defaults_of(next(iter(self.session.offered)))
        if any(name in ("seed", "preset") or name in first.declarations for name in opened.texts):
            return first.scenario
        for name in opened.texts:
            with opened.leaving_out(name):
                raise InputError(f"it names no scenario. {suggestion(name, ['scenario'])}".strip())
        return None

    def _show_gallery(self) -> None:
        self.session.playing = False
        self.session.tell("Loading the gallery.")
        self._gallery = gallery.groups_of(self.session.offered)

    def _choose(self, scenario: object) -> None:
        self.session.choose(scenario)
        self.planning.awaited = {}

    def _offer(self, ending: str, content: bytes) -> None:
        choices = self.session.choices
        self._download = (choices.plan.file.stem if choices.plan.file else choices.scenario) + ending, content

    def _state_now(self) -> tuple[object, ...]:
        """Quick to find, and different whenever watching has changed the page."""
        session, run, file = self.session, self.session.run, self.session.served_file
        of_run = (run.model.running, run.model.ticks > 0, id(run.model.parameters), len(run.warnings)) if run else ()
        return session.starts, session.playing, session.error, session.fault, file and file.error, *of_run

    def _note_outcome(self) -> None:
        session = self.session
        if session.run and not session.model.running and not session.fault and self._outcome[0] != session.starts:
            session.tell("Working out the result.")
            self._outcome = session.starts, {"measures": [], "tables": []}  # It stays so if the summary fails.
            self._outcome = session.starts, outcome_of(session.model)

    def _page_changes(self) -> dict[str, Any]:
        session, before = self.session, self.page
        self.page = {
            "scenarios": list(session.offered),
            "gallery": self._gallery,
            "error": session.error,
            "notices": list(session.notices),
        } | (self._page_of_scenario() if session.is_open else {})
        self._state = self._state_now()
        return {name: part for name, part in self.page.items() if name not in before or before[name] != part}

    def _page_of_scenario(self) -> dict[str, Any]:
        session, choices, run, file = self.session, self.session.choices, self.session.run, self.session.served_file
        changes, link = run.model.initial_parameters.changes if run else (), self._address()
        return {
            "scenario": choices.scenario,
            "address": link if len(link) <= address.LONGEST else "",
            "look_for": "" if choices.plan.file else choices.model_class.look_for,
            "presets": list(choices.model_class.presets),
            "preset": choices.preset or "",
            "seed": str(choices.seed),
            "controls": controls_of(session),
            "changes": [change_text(change) for change in changes],
            "playing": session.playing,
            "playable": bool(run and run.model.running and not session.fault),
            "fault": self.planning.fault(),
            "unloaded": session.for_page(file.error) if file else "",
            "watched": file is not None,
            "warnings": self.planning.warnings(),
            "outcome": self._outcome[1] if self._outcome[0] == session.starts else None,
            "plan": self.planning.describe(),
            "reading": self.stage.shows_reading,
            "view": self.stage.describe(),
            "rules": run.rules if run else None,
        }

    def _address(self) -> str:
        """It gives the same run: the values that this one began with, and its changes with their times."""
        choices, run = self.session.choices, self.session.run
        if run and run.changed:
            choices = choices.with_values({CHANGES: run.model.initial_parameters.changes})
        is_untouched = not choices.plan.is_own and not choices.plan.values and CHANGES not in choices.settings
        return address.write(choices, (self.planning.awaited if is_untouched else {}) | self.stage.in_address())

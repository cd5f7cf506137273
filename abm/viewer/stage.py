"""What the visitor looks at: the picture, its colours and curves, and the chosen agent. Requests are untrusted."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from abm.drawing.findings import Findings
from abm.drawing.projection import USUAL, Camera, flattened
from abm.drawing.scene import BLUE, Caption, Dots, Scene
from abm.errors import InputError, match_name
from abm.inputs.values import shown
from abm.viewer import curves
from abm.viewer.colouring import coloured
from abm.viewer.frames import Frame
from abm.viewer.inspector import AgentInspector, column_names
from abm.viewer.playback import SPEEDS
from abm.viewer.session import Session

_MOST_REVEALED = 6000  # Agents in view, up to which a density map also shows them one by one.
_PICKS = ("pick", "choose", "browse")


class Stage:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._colour, self._curves, self._camera = "", list[str](), USUAL
        self._chosen, self._last_seen = 0, dict[str, Any]()  # An agent's id, and its card for when it is gone.
        self._shown: tuple[str, int] = "", 0
        self._still: dict[str, Scene] = {}  # Scenes that are slow to make, and stay as they are.
        self.shows_reading = False

    def keep_up(self) -> None:
        """Forget what applied only to the run or the scenario before."""
        session, (scenario, starts) = self._session, self._shown
        if starts == session.starts:
            return
        self._shown = session.choices.scenario, session.starts
        self._chosen, self._still = 0, {}
        self.shows_reading &= bool(session.findings and session.findings.shapes and session.choices.plan.file)
        if scenario != session.choices.scenario:
            self._colour, self._curves, self.shows_reading = "", [], False
        elif session.run:
            self._colour = self._colour if self._colour in column_names(session.model) else ""
            self._curves = [name for name in self._curves if name in curves.names_of(session.model)]

    def set(self, part: str, value: object) -> None:
        model = self._session.model
        if part == "speed":
            self._session.speed = int(match_name("speed", str(value), map(str, SPEEDS)))
        elif part == "colour":
            self._colour = match_name("column", value, column_names(model)) if value else ""
        else:
            names = [name for name in str(value).split(",") if name]
            self._curves = [match_name("measure", name, curves.names_of(model)) for name in names]

    def in_address(self) -> dict[str, Any]:
        view = {"_speed": self._session.speed, "_colour": self._colour, "_curves": ",".join(self._curves)}
        return {name: value for name, value in view.items() if value}

    def describe(self) -> dict[str, Any] | None:
        """What does not change from frame to frame."""
        if (run := self._session.run) is None:
            return None
        speed, unit = self._session.speed, run.choices.declarations["duration"].unit
        pace, ghost = run.playback.usual * 2.0**speed, self._session.ghost
        return {
            "speed": speed, "speeds": [SPEEDS[0], SPEEDS[-1]],
            "pace": f"{float(f'{pace:.2g}'):,g} {unit or 'time units'} a second", "unit": unit,
            "colour": self._colour, "columns": column_names(run.model),
            "curves": self._curve_names(), "measures": curves.names_of(run.model),
            "ghost": ghost.label(run) if ghost else "",
        }  # fmt: skip

    def frame(self, request: Mapping[str, Any]) -> Frame | None:
        """The picture as it is now. A plan that has no run shows what was read of it."""
        session = self._session
        view: Any = _numbers(request["view"], 4) if request.get("view") else None
        if request.get("turned"):
            self._turn(*_numbers(request["turned"], 2))
        if session.findings and session.findings.shapes and (self.shows_reading or not session.run):
            frame = Frame(self._reading(session.findings), view)
        elif session.run:
            frame = self._frame_of_model(view, request)
        else:
            return None
        if session.run:
            self._add_curves(frame)
        return frame

    def _reading(self, findings: Findings) -> Scene:
        if "reading" not in self._still:
            names = [
                Caption((point := shape.representative_point()).x, point.y, text) for shape, text in findings.names
            ]
            self._still["reading"] = replace(findings.scene(), captions=names)
        return self._still["reading"]

    def _scene(self) -> Scene:
        model = self._session.model
        if model.running:
            return model.scene()
        if "final" not in self._still:
            self._session.tell("Working out the result.")
            self._still["final"] = model.final_scene()
        return self._still["final"]

    def _frame_of_model(self, view: Any, request: Mapping[str, Any]) -> Frame:
        scene = flattened(whole := self._scene(), self._camera)
        frame = Frame(scene, view)
        if view or self._colour or self._chosen or request.get("do") in _PICKS:
            agents = AgentInspector(self._session.model, whole, self._camera)
            self._choose(agents, request.get("do"), request.get("value"))
            self._add_agents(frame, scene, agents, view)
            frame.header["agent"] = self._card(agents) if self._chosen else None
        frame.header["turnable"] = whole.depth is not None
        return frame

    def _choose(self, agents: AgentInspector, how: object, value: object) -> None:
        """By a place, by an id, or by a step from the one that is chosen."""
        if how == "pick":
            self._chosen = (agents.nearest(*_numbers(value, 4)) if value else None) or 0
        elif how == "choose":
            self._chosen = int(_numbers([value], 1)[0])
        elif how == "browse":
            self._chosen = agents.next_to(self._chosen, int(_numbers([value], 1)[0])) or 0
        if how in _PICKS:
            self._last_seen = {"title": f"Agent {self._chosen}", "note": "It is gone.", "values": [], "links": {}}

    def _card(self, agents: AgentInspector) -> dict[str, Any]:
        if (card := agents.describe(self._chosen)) is None:
            return self._last_seen
        time = shown(self._session.model.elapsed, 6)
        note = f"It is gone. These were its values when it was last seen, at time {time}."
        self._last_seen = {name: card[name] for name in ("title", "values", "links", "more")} | {"note": note}
        return card

    def _turn(self, around: float, up: float) -> None:
        self._camera = Camera((self._camera.azimuth + around) % 360, min(90, max(-90, self._camera.elevation + up)))

    def _curve_names(self) -> list[str]:
        return self._curves or curves.usual_names(self._session.model)

    def _add_curves(self, frame: Frame) -> None:
        model, ghost = self._session.model, self._session.ghost.points if self._session.ghost else {}
        frame.header["curves"] = [
            {"name": name, "now": frame.array(points, float), "ghost": frame.array(ghost.get(name, []), float)}
            for name, points in curves.points_of(model, self._curve_names()).items()
        ]
        frame.header |= {"time": model.elapsed, "end": model.parameters.total_ticks * model.parameters.tick_length}

    def _add_agents(self, frame: Frame, scene: Scene, agents: AgentInspector, view: Any) -> None:
        dots = [layer for layer in scene.layers if isinstance(layer, Dots)]
        are_drawn = sum(len(layer.x) for layer in dots) >= np.isfinite(agents.x).sum() / 2 and dots
        size = (
            max(dots, key=lambda layer: len(layer.x)).size
            if are_drawn
            else np.clip(40 / (len(agents.x) + 1) ** 0.5, 0.5, 9)
        )
        if self._colour:
            frame.veil()
            for layer in coloured(agents.groups(self._colour), self._colour.rpartition(".")[2], float(size)):
                frame.add(layer)
        elif view and not are_drawn and scene.places is None:
            seen = (agents.x > view[0]) & (agents.x < view[1]) & (agents.y > view[2]) & (agents.y < view[3])
            if seen.sum() <= _MOST_REVEALED:
                frame.add(Dots(agents.x[seen], agents.y[seen], BLUE, 0.15))


def _numbers(values: Any, count: int) -> list[float]:
    if not (
        isinstance(values, list)
        and len(values) == count
        and all(isinstance(v, int | float) and math.isfinite(v) for v in values)
    ):
        raise InputError("the page sent a position that cannot be read.")
    return [float(value) for value in values]

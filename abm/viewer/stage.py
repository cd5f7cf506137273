"""What the visitor looks at, and the answers to the requests of `stage.vue`, which are untrusted."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.drawing.projection import USUAL, Camera, flattened
from abm.drawing.scene import BLUE, Dots, Extent, Scene
from abm.errors import InputError, match_name
from abm.viewer import address, curves
from abm.viewer.frames import Frame
from abm.viewer.inspector import AgentInspector, column_names
from abm.viewer.playback import SPEEDS
from abm.viewer.session import Session

VIEW_PARTS = ("speed", "colour", "curves")
_MOST_REVEALED = 6000  # Agents in view, up to which a density map also shows them one by one.


class Stage:
    def __init__(self, session: Session) -> None:
        self.session = session
        self._colour, self._curves, self._chosen = "", list[str](), 0
        self._camera = USUAL
        self._shown: tuple[str, int] = "", 0

    def answer(self, request: Mapping[str, Any]) -> Frame | None:
        """Do what is asked, and give the picture as it then is."""
        session, wish, value = self.session, request.get("do"), request.get("value")
        if wish == "open":
            self._open(value)
        elif wish == "draw":
            session.draw(request.get("tool"), value, request.get("reach"))
        elif wish == "undo":
            session.undo()
        elif wish == "next":
            session.advance()
        elif wish == "check":
            session.refresh()
        with session.reporting(stop=True):
            if session.ready:
                self._keep_up()
                if wish in VIEW_PARTS:
                    self._set(wish, value)
                if wish == "choose":
                    self._chosen = int(_numbers([value], 1)[0])
                if request.get("turned"):
                    self._turn(*_numbers(request["turned"], 2))
                return self._frame(_numbers(request["view"], 4) if request.get("view") else None, request)
        return None

    def setting(self) -> dict[str, Any]:
        """What the stage shows that does not change from frame to frame."""
        session = self.session
        if not session.ready:
            return {}
        self._keep_up()
        model, view = (
            session.model,
            {"_speed": session.speed, "_colour": self._colour, "_curves": ",".join(self._curves)},
        )
        run = {"scenario": session.scenario} | ({"preset": session.preset} if session.preset else {})
        view = {name: value for name, value in view.items() if value}
        pace, unit = session.playback.usual * 2.0**session.speed, model.parameter_class.declarations()["duration"].unit
        return {
            "playing": session.playing,
            "address": address.write(run | {"seed": session.seed} | session.values | view),
            "scenario": session.scenario,
            "speed": session.speed, "speeds": [SPEEDS[0], SPEEDS[-1]], "unit": unit,
            "pace": f"{float(f'{pace:.2g}'):,g} {unit or 'time units'} a second",
            "colour": self._colour, "columns": column_names(model),
            "curves": self._curve_names(), "measures": curves.names_of(model),
            "rules": session.rules,
            "tools": dict(model.sketch_tools), "undoable": session.can_undo, "watched": session.is_watched,
        }  # fmt: skip

    def _open(self, search: object) -> None:
        """A faulty address is told of, and the page opens as it would without it."""
        session = self.session
        if session.ready:  # The browser has only made its picture anew.
            return
        with session.reporting():
            values = address.read(search)
            view = {name[1:]: values.pop(name) for name in list(values) if name.startswith("_")}
            session.open(values)
            self._keep_up()
            for name, value in view.items():
                self._set(match_name("part of the view", name, VIEW_PARTS), value)
        if not session.ready and search:
            error = session.error
            session.choose(session.scenario)
            session.error = session.error or f"The address could not be followed: {error}"

    def _keep_up(self) -> None:
        """Forget what applied only to the run or the scenario before."""
        session, (scenario, run) = self.session, self._shown
        self._shown = session.scenario, session.runs
        if run != session.runs:
            self._chosen, is_same = 0, scenario == session.scenario
            self._colour = self._colour if is_same and self._colour in column_names(session.model) else ""
            self._curves = [name for name in self._curves if is_same and name in curves.names_of(session.model)]

    def _set(self, name: str, value: object) -> None:
        model = self.session.model
        if name == "speed":
            self.session.speed = int(match_name("speed", str(value), map(str, SPEEDS)))
        elif name == "colour":
            self._colour = match_name("column", value, column_names(model)) if value else ""
        else:
            self._curves = [
                match_name("measure", each, curves.names_of(model)) for each in str(value).split(",") if each
            ]

    def _turn(self, around: float, up: float) -> None:
        self._camera = Camera((self._camera.azimuth + around) % 360, min(90, max(-90, self._camera.elevation + up)))

    def _curve_names(self) -> list[str]:
        return self._curves or curves.usual_names(self.session.model)

    def _frame(self, view: Any, request: Mapping[str, Any]) -> Frame:
        session, model = self.session, self.session.model
        scene = flattened(whole := model.scene(), self._camera)
        frame, is_pick = Frame(scene, view), request.get("do") == "pick"
        if view or self._colour or self._chosen or is_pick:
            agents = AgentInspector(model, whole, self._camera)
            if is_pick:
                self._chosen = (request.get("value") and agents.nearest(*_numbers(request["value"], 4))) or 0
            self._add_agents(frame, scene, agents, view)
            frame.header["agent"] = agents.describe(self._chosen) if self._chosen else None
        frame.header["turnable"] = whole.depth is not None
        names = self._curve_names()
        now = curves.points_of(model, names)
        frame.header["curves"] = [
            {
                "name": name,
                "now": frame.array(now[name], float),
                "ghost": frame.array(session.ghost.get(name, []), float),
            }
            for name in names
        ]
        end = model.parameters.total_ticks * model.parameters.tick_length
        interval = 0 if session.hurrying else 1000 * session.playback.interval(session.speed)
        frame.header |= {"time": model.elapsed, "end": end, "interval": interval, "playing": session.playing}
        return frame

    def _add_agents(self, frame: Frame, scene: Scene, agents: AgentInspector, view: Extent | None) -> None:
        dots = [layer for layer in scene.layers if isinstance(layer, Dots)]
        are_drawn = sum(len(layer.x) for layer in dots) >= np.isfinite(agents.x).sum() / 2 and dots
        size = (
            max(dots, key=lambda layer: len(layer.x)).size
            if are_drawn
            else np.clip(40 / (len(agents.x) + 1) ** 0.5, 0.5, 9)
        )
        if self._colour:
            frame.add_coloured(agents.x, agents.y, float(size), self._colour, agents.column(self._colour))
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

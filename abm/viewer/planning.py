"""What a planner does in a session: upload, give roles to layers, draw, undo, and go back to an earlier plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from abm.errors import InputError, brief, match_name
from abm.maps.sketch import Sketch
from abm.maps.strokes import stroke_text
from abm.viewer.choices import LAYERS, LAYOUT, STROKES, Plan
from abm.viewer.session import Session

_BY_STROKE = {
    "exit": "Choose exit under Draw and drag along a wall.",
    "entrance": "Choose entrance under Draw and click where people come in.",
}
_BY_LAYER = {
    "floor": "Under Layers, give the role wall or floor to its layers. A wall can be drawn across a gap.",
    "ground": "Under Layers, give the role ground to the layer that holds it.",
    "exit": "Or give a layer the role exit under Layers.",
    "entrance": "Or give a layer the role entrance under Layers.",
}


class Planning:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.awaited: dict[str, Any] = {}
        """The file's name and the values of a plan that an address spoke of. They apply once it is uploaded again."""

    def upload(self, name: object, file_name: object, encoded: object) -> None:
        """A file is kept even if it is refused, since it may only need a setting or a stroke."""
        session, now = self._session, self._session.latest
        parameter = match_name("file", name, [name for name, item in now.declarations.items() if item.kind is Path])
        session.tab_limit.admit(session)
        path = session.uploads.receive(file_name, encoded)
        if parameter != now.file_parameter:
            session.adopt(now.pinned().with_values({parameter: path}))
            return
        awaited = dict(self.awaited) if self.awaited.get(parameter) == Path(path.name) else {parameter: None}
        del awaited[parameter]
        session.adopt(now.on(Plan(path)).with_values(awaited))
        self.awaited = {}
        if left := [name for name in now.plan.values if name not in (LAYOUT, *awaited)]:
            session.notices.append(f"What was set for the plan before does not apply to this one: {', '.join(left)}.")

    def go_back_to(self, number: object) -> None:
        """To one of the plans that `describe` lists."""
        plans = {str(place): plan for place, plan in enumerate(self._others())}
        self._session.adopt(self._session.latest.on(plans[match_name("plan", number, plans)]))

    def give_role(self, layer: object, role: object) -> None:
        """The role holds even if the plan is then refused, since another layer's may have to change with it."""
        findings, now = self._session.findings, self._session.latest
        layers = {each.name: each for each in findings.layers} if findings and LAYERS in now.declarations else {}
        chosen = layers[match_name("layer", layer, layers)]
        assert findings
        earlier = {chosen.entry(each) for each in findings.roles}
        entries = [entry for entry in now.values.get(LAYERS, ()) if entry not in earlier]
        entries += [chosen.entry(match_name("role", role, findings.roles))] if role else []
        self._session.adopt(now.with_values({LAYERS: entries}))

    def draw(self, tool: object, ends: Any, reach: Any) -> None:
        """Start again with one more stroke. One that makes a plan that ran unusable is refused."""
        session, now = self._session, self._session.latest.pinned()
        tool = match_name("tool", tool, self._tools())
        if STROKES in now.declarations and session.findings:
            plan = replace(now.plan, strokes=(*now.plan.strokes, stroke_text(tool, ends, reach, session.findings)))
        else:
            sketch = self._sketch()
            file = session.uploads.write("drawing.geojson", sketch.with_stroke(tool, ends, reach).encode())
            plan = replace(now.plan, redrawn=(*now.plan.redrawn, {**sketch.values, sketch.parameter: file}))
        if session.run:
            session.start(replace(now, plan=plan))
            return
        session.adopt(replace(now, plan=plan))
        if brief(plan.strokes[-1]) in (fault := session.fault):  # The stroke itself is at fault, and not the file.
            session.adopt(now)
            raise InputError(fault)

    def undo(self) -> None:
        """Take back the last stroke, and nothing else."""
        now, run = self._session.latest, self._session.run
        if not now.plan.stroke_count:
            return
        undone = replace(now, plan=replace(now.plan, strokes=now.plan.strokes[:-1], redrawn=now.plan.redrawn[:-1]))
        if run and not undone.plan.is_own:  # The preset would now set what the strokes have kept it from.
            kept = {name: getattr(run.model.initial_parameters, name) for name in now.preset_plan()}
            undone = undone.with_values(kept | dict(now.plan.values))
        self._session.adopt(undone)

    def geojson(self) -> bytes:
        return self._sketch().geojson().encode()

    def fault(self) -> str:
        """The session's, with advice that names the page's controls where these can give what a file lacks."""
        session, findings = self._session, self._session.findings
        if session.run is None and findings and (lack := findings.lack):
            advice = [_BY_STROKE.get(lack.what), _BY_LAYER[lack.what] if findings.layers else None]
            if any(advice):
                return session.for_page(f"{findings.source}: {lack.cause} {' '.join(filter(None, advice))}")
        return session.fault

    def warnings(self) -> list[dict[str, Any]]:
        """Those of the run, or of a file that has none. The grave ones come first."""
        session, findings = self._session, self._session.findings
        texts = session.run.warnings if session.run else findings.warnings() if findings else []
        alarms = findings.alarms() if findings else []
        early = session.run.early_warnings if session.run else len(texts)
        found = [
            {"text": session.for_page(text), "grave": any(each in text for each in alarms), "of_run": number >= early}
            for number, text in enumerate(texts)
        ]
        return sorted(found, key=lambda warning: not warning["grave"])

    def describe(self) -> dict[str, Any]:
        session, choices = self._session, self._session.choices
        findings = session.findings if choices.plan.file else None
        layers = findings.layers if findings and LAYERS in choices.declarations else []
        return {
            "title": choices.plan.title if choices.plan.is_own else "",
            "file": choices.plan.file.parent.name if choices.plan.file else "",  # It tells one upload from another.
            "others": [plan.title for plan in self._others()],
            "tools": self._tools(),
            "strokes": choices.plan.stroke_count,
            "read": session.for_page(findings.long()) if findings else "",
            "has_picture": bool(findings and findings.shapes),
            "layers": [layer._asdict() for layer in layers],
            "roles": list(findings.roles) if findings else [],
        }

    def _tools(self) -> dict[str, str]:
        """A file that has no run can be drawn on if there is a picture of it."""
        session = self._session
        has_picture = session.findings and session.findings.shapes and STROKES in session.choices.declarations
        can_draw = session.run or has_picture or session.choices.plan.stroke_count  # Undo is among the tools.
        return dict(session.choices.model_class.sketch_tools) if can_draw else {}

    def _others(self) -> list[Plan]:
        now = self._session.choices
        return [plan for plan in self._session.uploads.plans(now.scenario) if plan.identity != now.plan.identity]

    def _sketch(self) -> Sketch:
        if (sketch := self._session.model.sketch()) is None:
            raise InputError("this run has no plan to draw on.")
        return sketch

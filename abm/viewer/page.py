"""The page. Solara makes one for each tab, and each has its own `Session`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import solara

from abm.inputs.values import shown
from abm.model import Measures
from abm.parameters.declarations import Declaration
from abm.viewer import server
from abm.viewer.session import MOST_UPLOAD_BYTES, Session
from abm.viewer.sliders import slider_stops
from abm.viewer.stage import VIEW_PARTS, Stage
from abm.viewer.widgets import Control, StageWidget

_NO_PRESET = "small case"
_PLAIN = {"flex-wrap": "wrap", "align-items": "center", "row-gap": "6px"}

Act = Callable[..., None]
"""Calls one of the session's methods, and then shows the outcome."""


@solara.component
def Page() -> None:
    stage = solara.use_memo(lambda: Stage(Session(server.OFFERED, server.TAB_LIMIT)), [])
    session = stage.session
    solara.use_effect(lambda: session.close, [])
    revision, set_revision = solara.use_state(0)

    def act(method: Callable[..., None], *arguments: Any, **keywords: Any) -> None:
        method(*arguments, **keywords)
        set_revision(lambda count: count + 1)

    def answer(request: dict[str, Any], send: Callable[..., None]) -> None:
        """Frames go straight to the picture. The rest of the page is made anew only if it has changed."""
        session.tell, before = partial(send, "progress"), (session.playing, session.error, session.runs)
        if request.get("do") == "download":
            send("save", session.geojson())
        frame = stage.answer(request)
        send("frame", *((frame.header, frame.buffers) if frame else (None,)))
        if (session.playing, session.error, session.runs) != before or request.get("do") in VIEW_PARTS:
            set_revision(lambda count: count + 1)

    summary = session.summary()
    solara.Title("TrailSwarm")
    solara.Style(".abm-error { white-space: pre-wrap; } #kernel-busy-indicator { display: none; }")
    with solara.Row(style={"padding": "12px", "flex-wrap": "wrap", "align-items": "flex-start"}):
        side = {
            "width": "320px",
            "max-height": "calc(100vh - 24px)",
            "overflow": "hidden auto",
            "padding-right": "10px",
        }
        with solara.Column(gap="0", style=side):
            Choices(session, act, revision)
            if session.ready:
                Settings(session, act, revision)
        with solara.Column(gap="6px", style={"flex": "1 1 480px", "min-width": "0"}):
            with solara.Column(gap="6px"):  # Always there, or a message would shift the picture and have it made anew.
                if session.ready:
                    Buttons(session, act, revision)
                if session.error:
                    solara.Error(session.error, dense=True, classes=["abm-error"])
                if session.ready:
                    showing = [f"abm-showing-{session.scenario}"]
                    solara.Text(session.model.look_for, style={"font-size": "17px"}, classes=showing)
            StageWidget.element(setting=stage.setting() | {"revision": revision, "error": session.error}, answer=answer)
            if session.findings:
                Understood(session, revision)
            if session.ready and not session.model.running:
                Summary(summary)


@solara.component
def Choices(session: Session, act: Act, revision: int) -> None:
    def choose_preset(preset: str) -> None:
        act(session.choose, session.scenario, None if preset == _NO_PRESET else preset)

    solara.Text("TrailSwarm", style={"font-size": "22px", "font-weight": "600", "margin-bottom": "10px"})
    solara.Select("Scenario", list(session.offered), session.scenario, on_value=partial(act, session.choose))
    if session.ready and session.model.presets:
        solara.Select("Preset", [_NO_PRESET, *session.model.presets], session.preset or _NO_PRESET, choose_preset)


@solara.component
def Settings(session: Session, act: Act, revision: int) -> None:
    everything, set_everything = solara.use_state(False)
    items = [item for item in session.model.parameter_class.declarations().values() if item.name != "changes"]
    main = [item for item in items if item.main or item.kind is Path] or items[:5]
    for item in main + [item for item in items if everything and item not in main]:
        Control(
            item=_described(item, session) | {"revision": revision},
            event_choose=partial(act, session.set, item.name),
            event_upload=lambda sent, name=item.name: act(session.upload, name, *sent),
        ).key(f"{session.scenario}-{item.name}")
    if len(main) < len(items):
        title = "Fewer parameters" if everything else f"All {len(items)} parameters"
        solara.Button(title, on_click=lambda: set_everything(not everything), text=True)


@solara.component
def Buttons(session: Session, act: Act, revision: int) -> None:
    over, playing = not session.model.running, session.playing
    with solara.Row(gap="8px", style=_PLAIN):
        toggle = partial(act, session.play, not playing)
        solara.Button("Pause" if playing else "Play", toggle, color="primary", disabled=over, style={"width": "90px"})
        solara.Button("Step", partial(act, session.step), disabled=over or playing)
        solara.Button("Run to the end", partial(act, session.play, True, hurry=True), disabled=over)
        solara.Button("Reset", partial(act, session.reset))
        solara.InputText(
            "Seed",
            str(session.seed),
            partial(act, session.reseed),
            style={"max-width": "110px"},
            dense=True,
            hide_details=True,
        )
        if over:
            with solara.FileDownload(session.results, f"{Path(session.scenario).stem}-results.zip").key(f"{revision}"):
                solara.Button("Download results", color="primary")


@solara.component
def Understood(session: Session, revision: int) -> None:
    text, picture = session.findings or ("", "")
    with solara.Details("What was read from your file", expand=True), solara.Row(style={"flex-wrap": "wrap"}):
        solara.Text(
            text,
            style={"white-space": "pre-wrap", "font": "13px monospace", "flex": "1 1 380px"},
            classes=["abm-findings"],
        )
        if picture:
            solara.HTML(
                "img",
                attributes={"src": picture, "alt": "What was read"},
                style="max-width: min(100%, 640px); align-self: start",
            )


@solara.component
def Summary(summary: Measures) -> None:
    with solara.Row(gap="18px", style=_PLAIN, classes=["abm-summary"]):
        for name, value in summary.items():
            if value is not None:
                solara.Text(f"{name}: {value:.4g}" if isinstance(value, float) else f"{name}: {value}")


def _described(item: Declaration, session: Session) -> dict[str, Any]:
    model = session.model
    value = getattr(model.parameters, item.name)
    if item.name == "count" and model.population.count:  # A plan may bring its own people.
        value = model.population.count
    usual = [item.default, *(values.get(item.name) for values in (model.for_viewing, *model.presets.values()))]
    stops = sorted({*slider_stops(item, usual), value}) if isinstance(value, int | float) else []
    is_file = item.kind is Path
    return {name: getattr(item, name) for name in ("name", "symbol", "unit", "doc", "live", "allowed")} | {
        "text": (value.name if value else "") if is_file else shown(value),
        "options": ["true", "false"] if item.kind is bool else list(item.options),
        "stops": stops,
        "stop": stops.index(value) if stops else 0,
        "most_bytes": MOST_UPLOAD_BYTES if is_file else 0,
    }


@solara.component
def Layout(children: list[Any]) -> None:
    """In place of Solara's own frame, which spends the top of the screen on a bar."""
    solara.Div(children=children)

"""Driving a served page in headless Chromium, for the viewer's benchmark and its tests."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import Browser, Page, expect, sync_playwright

PATIENCE = 90_000  # Milliseconds. A scenario's first start compiles it.
_QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
_ONLY_HERE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"


def chromium() -> str | None:
    found = (shutil.which(name) for name in (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "chrome"))
    return next(filter(None, found), None)


@contextmanager
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium(), args=[*_QUIET.split(), "--disable-sync", _ONLY_HERE]
        )


@contextmanager
def served(*words: str) -> Iterator[tuple[str, int]]:
    """Start `python WORDS`, and give the address that it prints and its process id."""
    settings = {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false", "PYTHONUNBUFFERED": "1"}
    process = subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True, env=os.environ | settings)
    try:
        assert process.stdout
        addresses = (re.search(r"http://127\.0\.0\.1:\d+", line) for line in process.stdout)
        yield next(filter(None, addresses))[0], process.pid
    finally:
        process.kill()
        process.wait()


class Tab:
    """One tab. `faults` lists console errors, and whatever it asks of another server than its own."""

    def __init__(self, browser: Browser, address: str, search: str = "", size: tuple[int, int] = (1366, 768)) -> None:
        self.faults: list[str] = []
        self.page: Page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        self.page.set_default_timeout(PATIENCE)
        own = address, "data:", "blob:"
        self.page.on("request", lambda sent: None if sent.url.startswith(own) else self.faults.append(sent.url))
        self.page.on("console", lambda note: self.faults.append(note.text) if note.type == "error" else None)
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.goto(address + search)
        self.screen = self.page.locator(".abm-screen")

    def frames(self) -> int:
        return int(self.page.locator("canvas[data-frames]").get_attribute("data-frames") or 0)

    def pixels(self) -> str:
        return str(self.screen.evaluate("canvas => canvas.toDataURL()"))

    def box(self) -> dict[str, Any]:
        """Where the scene lies on its canvas, and the `view` that it shows."""
        for _ in range(3):  # A canvas that has just changed its size is painted two frames later.
            self.page.evaluate("new Promise(requestAnimationFrame)")
        return dict(json.loads(self.screen.get_attribute("data-box") or "{}"))

    def pixel(self, x: float, y: float) -> tuple[float, float]:
        """Where a place of the model is on the page."""
        box, canvas = self.box(), self.screen.bounding_box()
        left, right, bottom, top = box["view"]
        assert canvas
        across, down = box["width"] * (x - left) / (right - left), box["height"] * (top - y) / (top - bottom)
        return canvas["x"] + box["left"] + across, canvas["y"] + box["top"] + down

    def stroke(self, start: tuple[float, float], end: tuple[float, float] | None = None) -> None:
        """Click a place of the model, or drag to another, and wait for the answer."""
        before, (first, last) = self.frames(), (self.pixel(*place) for place in (start, end or start))
        self.page.mouse.move(*first)
        self.page.mouse.down()
        self.page.mouse.move(*last, steps=3)
        self.page.mouse.up()
        self.wait_for_frame(before + 1)

    def press(self, button: str) -> None:
        self.page.get_by_role("button", name=button, exact=True).click()

    def choose(self, option: str) -> None:
        field = self.page.get_by_label("Scenario", exact=True)
        if field.input_value() != option:
            field.select_option(option)
            self.page.locator(f".abm-showing-{option}").wait_for()
            self.settle()

    def type(self, name: str, value: object) -> None:
        field = self.page.get_by_label(name, exact=True)
        field.fill(str(value))
        field.press("Enter")

    def upload(self, name: str, file: Any) -> None:
        before = self.frames()
        self.page.get_by_label(name, exact=True).set_input_files(file)
        self.wait_for_frame(before + 1)
        self.settle()

    def wait_for_frame(self, number: int) -> None:
        self.page.wait_for_function(f"document.querySelector('canvas')?.dataset.frames >= {number}")
        expect(self.page.locator(".abm-wait")).to_have_count(0, timeout=PATIENCE)

    def settle(self) -> None:
        """Wait until the picture has caught up with the page. It must not be playing."""
        self.page.locator(".abm-page[aria-busy=false] canvas[data-frames]").wait_for()

    def close(self) -> None:
        """As a visitor does, so that the server hears of it."""
        self.page.goto("about:blank")
        self.page.close()

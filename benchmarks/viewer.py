"""Frames a second in Chromium for every scenario's default, beside Mesa's Boids page, and memory during long play."""

import argparse
import re
import socket
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import psutil
from playwright.sync_api import Browser
from playwright.sync_api import TimeoutError as PageTimeoutError

from abm.registry import scenarios
from benchmarks.browser import Tab, browser, served
from benchmarks.timing import print_machine, print_table

SECONDS = 5
_SLOWED = ("schelling", "epidemic")  # They are over in a few dozen ticks, so they play under ten a second.
_COUNT_PICTURES = """() => { window.pictures = 0; new MutationObserver(() => window.pictures++)
    .observe(document.body, {subtree: true, attributeFilter: ['src']}); }"""


def rate(tab: Tab, frames: Callable[[], int]) -> str:
    """Over five seconds, or until the run ends."""
    first = last = frames(), time.monotonic()
    while time.monotonic() < first[1] + SECONDS and not tab.page.locator(".abm-summary").count():
        last = frames(), time.monotonic()
        tab.page.wait_for_timeout(100)
    return f"{(last[0] - first[0]) / (last[1] - first[1]):.1f}"


def played(tab: Tab, name: str, screenshots: Path | None) -> list[str]:
    """Only frames that show a new moment count."""
    tab.press("Play")
    tab.wait_for_frame(tab.frames() + 5)
    row = [name, rate(tab, lambda: int(tab.screen.get_attribute("data-moments") or 0))]
    if screenshots:
        tab.page.screenshot(path=screenshots / f"{name}.png")
    return row


def ours(tab: Tab, screenshots: Path | None) -> Iterator[list[str]]:
    for name in scenarios():
        tab.choose(name)
        if name in _SLOWED:
            tab.page.get_by_label("Speed", exact=True).fill("3")
        yield played(tab, name + ", at eight times its pace" * (name in _SLOWED), screenshots)
    tab.choose("locusts")
    tab.type("count", 100_000)
    tab.page.wait_for_url(re.compile("count="))
    yield played(tab, "100,000 locusts", screenshots)


def boids(window: Browser) -> list[str]:
    """Mesa's page as shipped. With its play interval at the minimum, it often shows no new frame at all."""
    spec = find_spec("mesa.examples.basic.boid_flockers.app")
    assert spec and spec.origin
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = f"--host 127.0.0.1 --port {port} --production --no-open".split()
    with served("-m", "solara", "run", spec.origin, *options) as (address, _):
        while not any(link.laddr.port == port for link in psutil.net_connections() if link.status == "LISTEN"):
            time.sleep(0.2)
        tab = Tab(window, address)
        tab.press("▶")
        tab.page.evaluate(_COUNT_PICTURES)
        name = "Mesa's Boids, 100 agents"
        try:
            tab.page.wait_for_function("window.pictures > 2")
        except PageTimeoutError:
            return [name, "it did not play"]
        return [name, rate(tab, lambda: int(tab.page.evaluate("window.pictures")))]


def memory(tab: Tab, server: int, minutes: int) -> Iterator[list[object]]:
    """Play the default without a break, and start it again whenever it ends."""
    tab.choose("locusts")
    tab.press("Play")
    for minute in range(1, minutes + 1):
        until = time.monotonic() + 60
        while time.monotonic() < until:
            tab.page.wait_for_timeout(500)
            if tab.page.locator(".abm-summary").count():
                tab.press("Reset")
                tab.press("Play")
        pages = [child for child in psutil.Process().children(True) if "--type=renderer" in " ".join(child.cmdline())]
        sizes = psutil.Process(server).memory_info().rss, max(page.memory_info().rss for page in pages)
        yield [minute, tab.frames(), *(f"{size / 1e6:.0f}" for size in sizes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", type=int, metavar="MINUTES", help="watch memory instead")
    parser.add_argument("--screenshots", type=Path, metavar="DIR", help="keep one of each scenario")
    options = parser.parse_args()
    print_machine()
    with browser() as window:
        with served("-m", "abm", "serve", "locusts", "--port", "0") as (address, server):
            tab = Tab(window, address)
            if options.memory:
                print_table(["minute", "frames", "server (MB)", "tab (MB)"], memory(tab, server, options.memory))
                return
            print_table(["page", "frames a second"], ours(tab, options.screenshots))
            tab.page.close()
        print_table(["page", "frames a second"], [boids(window)])


if __name__ == "__main__":
    main()

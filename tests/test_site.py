"""The built manual, opened from the disk in a browser that has no network."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import abm
import batch
from tests.manual import ROOT

SITE = ROOT / "site"
pytestmark = pytest.mark.skipif(not SITE.is_dir(), reason="build the site first: python3 bootstrap.py docs")


@pytest.mark.parametrize("package", [abm, batch], ids=lambda package: package.__name__)
def test_the_reference_has_every_public_name(package):
    page = (SITE / "api" / f"{package.__name__}.html").read_text(encoding="utf-8")
    assert set(re.findall(rf'<h2 id="{package.__name__}\.(\w+)"', page)) == set(package.__all__)


def test_the_search_finds_a_method_and_nothing_is_fetched():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_context(offline=True).new_page()
        requested = []
        page.on("request", lambda request: requested.append(request.url))
        page.goto((SITE / "gallery.html").as_uri())
        page.get_by_role("textbox", name="Search").press_sequentially("gradient_at")
        expect(page.locator(".md-search-result__list")).to_contain_text("Add a field that diffuses", timeout=120_000)
        assert page.locator("article img").evaluate_all("images => images.every(image => image.naturalWidth > 0)")
    assert any(url.endswith(".webp") for url in requested)
    assert not [url for url in requested if not url.startswith(("file:", "data:"))]

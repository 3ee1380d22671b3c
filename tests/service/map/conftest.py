"""The map in a real Chromium, with every other host cut off."""

import re

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.map_frames import chromium_path
from tests.service.map.reading import settle

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    if (path := chromium_path()) is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def page(browser, server):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    page.route(
        re.compile(r"^https?://(?!127\.0\.0\.1)"),
        lambda route: faults.append(route.request.url) or route.abort(),
    )
    page.goto(server.url)
    settle(page)
    yield page
    page.close()
    assert not faults

"""The map and the API page in a real Chromium, with every other host cut off."""

import json
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.servers import Server, nginx
from tests.service.helpers import needs_nginx

expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def page(browser, server):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.route(
        re.compile(r"^https?://(?!127\.0\.0\.1)"),
        lambda route: faults.append(route.request.url) or route.abort(),
    )
    page.goto(server.url)
    expect(page.locator("#served")).to_have_text("40 of 40")
    yield page
    page.close()
    assert not faults


def settled_request(page):
    expect(page.locator("#summary")).to_have_attribute("aria-busy", "false")
    page.get_by_role("button", name="Copy as curl").click()
    return json.loads(page.locator("#curl").input_value().splitlines()[1])


def upload(page, role, text):
    page.set_input_files(
        f"#{role}-file", {"name": "f.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )


def test_a_crowd_capacities_and_the_audit(page):
    page.get_by_role("button", name="Add crowd").click()
    expect(page.locator("#served")).to_have_text("60 of 60")
    page.get_by_label("Capacity of station 0").fill("5")
    expect(page.locator("#served")).to_have_text("50 of 60")
    page.get_by_role("button", name="Audit").click()
    expect(page.locator("#verdict")).to_contain_text(re.compile(r"(99|100)\.\d\d% of the optimum"))
    assert float(page.locator("#stations tr td:last-child").first.inner_text()) > 1
    page.get_by_label("Keep capacities").uncheck()
    expect(page.locator("#repaired")).to_have_text("over capacity")
    expect(page.locator("#verdict")).to_be_empty()
    page.get_by_role("button", name="Audit").click()
    page.get_by_text("Users who differ").click()
    expect(page.locator("#differences li").first).to_contain_text("→")


def test_combiner_and_model(page):
    before = page.locator("#sum-rate").inner_text()
    page.get_by_label("Combiner").select_option("mr")
    expect(page.locator("#sum-rate")).not_to_have_text(before)
    page.get_by_label("Model").select_option("paper")
    expect(page.locator("#sum-rate")).to_have_text("not predicted")
    page.get_by_role("button", name="Add user").click()
    expect(page.get_by_role("alert")).to_contain_text("exactly 40 users")


@pytest.mark.parametrize(("button", "role"), [("Add user", "users"), ("Add station", "stations")])
def test_dragging_changes_the_answer(page, button, role):
    page.get_by_role("button", name=button).click()
    before, rate = settled_request(page)[role][-1], page.locator("#sum-rate").inner_text()
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["width"] / 2, box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["width"] / 2 + 150, box["height"] / 2 - 140, steps=5)
    page.mouse.up()
    after = settled_request(page)[role][-1]
    assert min(after["x"] - before["x"], after["y"] - before["y"]) > 100
    expect(page.locator("#sum-rate")).not_to_have_text(rate)


def test_the_keyboard_alone(page):
    for key in ("Tab", "s", "]", "ArrowRight"):
        page.keyboard.press(key)
    expect(page.locator("#selection")).to_contain_text(re.compile(r"Station 0: \d+ of 16"))
    for key in ("Shift+U", "Delete", "c"):
        page.keyboard.press(key)
    expect(page.locator("#served")).to_have_text("59 of 59")
    assert settled_request(page)["stations"][0]["x"] > 250


def test_own_files_stay_text_and_the_curl_command_runs(page):
    name = "<img src=x onerror=alert(1)>'$(echo hi)"
    upload(page, "users", "Latitude;Longitude\n48,2001;16,3701\n48,2002;16,3712\n")
    expect(page.get_by_role("alert")).to_contain_text("load the other file")
    upload(page, "stations", f"site_id,lat,lon\n{name},48.2,16.37\n")
    expect(page.locator("#served")).to_have_text("2 of 2")
    expect(page.locator("#stations td").first).to_contain_text(name)
    assert page.locator("img").count() == 0
    settled_request(page)
    reply = subprocess.check_output(["sh"], input=page.locator("#curl").input_value(), text=True)
    assert json.loads(reply)["association"] == [name, name]
    upload(page, "users", "lat,lon\n48.2,16.37\n48.2,east\n")
    expect(page.get_by_role("alert")).to_contain_text("line 3")


def test_melbourne(page, shared_data):
    page.get_by_label("Capacity of every station").fill("8")
    page.set_input_files("#stations-file", shared_data / "melbourne/sites.csv")
    expect(page.locator("#stations tr")).to_have_count(125)
    page.set_input_files("#users-file", shared_data / "melbourne/users.csv")
    expect(page.locator("#served")).to_have_text("816 of 816")


def test_it_asks_for_the_key(page):
    with Server(api_key="s3cret") as locked:
        page.goto(locked.url)
        page.get_by_label("API key").fill("s3cret")
        page.keyboard.press("Enter")
        expect(page.locator("#served")).to_have_text("40 of 40")


def test_the_api_page_works_offline(page):
    page.get_by_role("link", name="API").click()
    page.get_by_text("Which station each user should attach to").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("sum_rate_mbps")


@needs_nginx
def test_the_map_and_the_api_page_work_under_a_prefix_behind_nginx(browser):
    # Anything outside the prefix is refused, as where another application has the rest.
    only_there = {
        "# rewrite ^/cellmatch(/.*)$ $1 break;": "rewrite ^/cellmatch(/.*)$ $1 break; return 404;"
    }
    with (
        Server(root_path="/cellmatch/", api_key="s3cret") as server,
        nginx([server.port] * 2, only_there) as url,
        browser.new_page() as page,
    ):
        missing = []
        page.on("response", lambda reply: reply.status == 404 and missing.append(reply.url))
        page.goto(f"{url}/cellmatch/")
        page.get_by_label("API key").fill("s3cret")
        page.get_by_label("API key").press("Enter")
        expect(page.locator("#served")).to_have_text("40 of 40")
        page.get_by_role("link", name="API").click()
        expect(page.get_by_text("Which station each user should attach to")).to_be_visible()
        assert page.request.get(f"{url}/cellmatch/openapi.json").json()["servers"] == [
            {"url": "/cellmatch"}
        ]
        assert page.request.get(f"{url}/docs").status == 404
        assert not missing

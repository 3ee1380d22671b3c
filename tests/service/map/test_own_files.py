"""A planner's own files on the page: reading them, correcting that, and taking the answer away."""

import json
import subprocess
from pathlib import Path

from playwright.sync_api import expect

from tests.service.map.reading import downloaded, figures, served, settle, settled_request

FIELD_FILES = Path(__file__).parents[2] / "io/field_files"


def choose(page, role, file):
    """`file` is a path, or the text of one."""
    if not page.locator("#files").is_visible():
        page.get_by_role("button", name="Open files").click()
    if isinstance(file, str):
        file = {"name": f"{role}.csv", "mimeType": "text/csv", "buffer": file.encode()}
    page.set_input_files(f"#{role}-file", file)
    await_reading(page)


def choose_case(page, name):
    for role in ("stations", "users"):
        choose(page, role, FIELD_FILES / name / f"{role}.csv")
    return json.loads((FIELD_FILES / name / "request.json").read_text("utf-8"))


def await_reading(page):
    expect(page.locator("#files")).to_have_attribute("aria-busy", "false")


def enter(page, label, text):
    field = page.locator("#files").get_by_label(label)
    field.fill(text)
    field.blur()
    await_reading(page)


def show(page):
    page.get_by_role("button", name="Show on the map").click()
    expect(page.locator("#files")).to_be_hidden()
    settle(page)
    expect(page.locator("#error")).to_be_hidden()


def test_ids_stay_text_on_the_page_in_curl_and_in_downloads(page):
    name, column = "=<img src=x onerror=alert(1)>'$(echo hi)", "<img src=y>"
    choose(page, "users", "id;Latitude;Longitude\n@a;48,2001;16,3701\nb;48,2002;16,3712\n")
    expect(page.locator("#files-error")).to_contain_text("the map has x, y but users.csv has lat")
    choose(page, "stations", f"site_id,lat,lon,{column}\n{name},48.2,16.37,1\n")
    expect(page.locator("#stations-account")).to_contain_text(f"Not used: {column}")
    show(page)
    expect(page.locator("#stations td").first).to_contain_text(name)
    expect(page.locator("#warnings")).to_contain_text("15 is assumed")
    assert page.locator("img").count() == 0

    settled_request(page)
    reply = subprocess.check_output(["sh"], input=page.locator("#curl").input_value(), text=True)
    assert json.loads(reply)["association"] == [name, name]
    first = downloaded(page, "CSV")[0]
    assert (first["user"], first["station"]) == ("'@a", f"'{name}")
    feature = downloaded(page, "GeoJSON")["features"][0]
    assert feature["geometry"]["coordinates"] == [16.3701, 48.2001]
    assert feature["properties"]["station"] == name

    choose(page, "users", "lat,lon\n48.2,16.37\n48.2,east\n48.3,16.3\n")
    expect(page.locator("#files-error")).to_contain_text("line 3")
    expect(page.get_by_role("button", name="Show on the map")).to_be_disabled()
    page.keyboard.press("Escape")
    expect(served(page)).to_have_text("2")


def test_flags_settle_what_is_ambiguous_and_left_out_rows_are_listed(page):
    request = choose_case(page, "several-networks")
    expect(page.locator("#files-error")).to_contain_text("--where radio=LTE")
    enter(page, "--where", "radio=LTE\nnet=1")
    enter(page, "--capacity", "6")
    page.get_by_text("Left out 3 rows, not net=1").click()
    expect(page.locator("#stations-account details[open]")).to_contain_text("line ")
    show(page)
    assert settled_request(page)["stations"] == [s | {"capacity": 6} for s in request["stations"]]

    page.get_by_role("button", name="Open files").click()
    page.get_by_role("button", name="Clear").click()
    request = choose_case(page, "a-log-over-time")
    page.get_by_label("--each-row").check()
    rows = len((FIELD_FILES / "a-log-over-time/users.csv").read_text().splitlines()) - 1
    expect(page.locator("#files-status")).to_contain_text(f"{rows} users")
    page.get_by_label("--each-row").uncheck()
    enter(page, "--at", "2024-03-01T10:00:15")
    show(page)
    assert settled_request(page)["users"] == request["users"]


def test_columns_can_be_named_and_corrected(page):
    choose(page, "stations", "kod;ylos;oikea;paikat;suunta\nA;60,1;24,9;3;90\nB;60,101;24,9;4;0\n")
    enter(page, "Name of the stations' lat column", "ylos")
    for field, title in (("lon", "oikea"), ("id", "kod")):
        page.get_by_label(f"Column for the stations' {field}").select_option(title)
        await_reading(page)
    expect(page.locator("#stations-account")).to_contain_text("Not used: paikat, suunta")
    page.get_by_label("Column 2 for the stations' id").select_option("suunta")
    await_reading(page)
    page.get_by_label("Another field of the stations").select_option("capacity")
    page.get_by_label("Add that field of the stations").click()
    page.get_by_label("Column for the stations' capacity").select_option("paikat")
    show(page)
    expected = {"id": "A-90", "lat": 60.1, "lon": 24.9, "capacity": 3}
    assert settled_request(page)["stations"][0] == expected

    choose(page, "users", "lat,lon,priority\n60.1,24.901,5\n")
    expect(page.get_by_label("Column for the users' weight")).to_have_value("priority")
    page.get_by_label("Column for the users' weight").select_option(label="(none)")
    show(page)
    assert settled_request(page)["users"] == [{"id": 0, "lat": 60.1, "lon": 24.901}]


def test_users_without_a_position_count_but_are_not_drawn(page):
    choose(page, "stations", "id,lat,lon\nMill,48.21,16.37\nQuay,48.214,16.373\n")
    header = "id,lat,lon,Serving Cell,RSRP,tx_power_dbm\n"
    choose(page, "users", f"{header}a,48.211,16.371,Mill,-80,23\nb,,,Quay,-85,23\n")
    show(page)
    expect(page.locator("#not-drawn")).to_contain_text("1 of 2 users")
    assert figures(page, "users_served") == [2, 2]
    assert downloaded(page, "GeoJSON")["features"][1]["geometry"] is None
    expect(page.get_by_label("Plan powers")).to_be_disabled()
    page.get_by_text("Radio and model").click()
    page.get_by_label("Users' power").fill("23")
    assert settled_request(page)["plan"] == ["pilots", "powers"]
    expect(served(page)).to_have_text("2")

    choose(page, "stations", "id,capacity\nMill,4\nQuay,4\n")
    choose(page, "users", "id,Serving Cell,RSRP\na,Mill,-80\nb,Quay,-85\nc,Quay,-95\n")
    show(page)
    expect(page.locator("#not-drawn")).to_contain_text("nothing is drawn")
    expect(page.get_by_role("button", name="Add crowd")).to_be_disabled()
    page.focus("#map")
    for key in ("s", "ArrowUp", "c", "u", "ArrowUp", "0"):
        page.keyboard.press(key)
    assert figures(page, "users_served") == [3, 3]


def test_given_rates_replace_the_model(page):
    choose(page, "stations", "id,x,y,capacity\nA,0,0,1\nB,100,0,1\n")
    choose(page, "users", "id,x,y,rate_mbps:A,rate_mbps:B\nu,10,5,10,9\nv,20,5,8,1\n")
    show(page)
    assert figures(page, "sum_rate_mbps") == [10 + 1, 9 + 8]
    expect(page.locator("#method")).to_contain_text("those of the file")
    expect(page.get_by_label("Plan pilots")).to_be_disabled()
    page.get_by_role("button", name="Audit").click()
    expect(page.locator("#verdict")).to_contain_text("+55% in the sum rate")


def test_melbourne(page, shared_data):
    choose(page, "stations", shared_data / "melbourne/sites.csv")
    choose(page, "users", shared_data / "melbourne/users.csv")
    enter(page, "--capacity", "8")
    show(page)
    expect(page.locator("#stations tr")).to_have_count(125)
    expect(served(page)).to_have_text("816")

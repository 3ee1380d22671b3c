"""What the browser tests read off the page."""

import csv
import json
from collections import Counter

from playwright.sync_api import expect


def settle(page):
    expect(page.locator("#summary")).to_have_attribute("aria-busy", "false")


def served(page):
    """The cell that says how many users cellmatch serves."""
    return page.locator("#users_served td").nth(1)


def number(text):
    return float(text.replace(",", "").replace("−", "-").rstrip("%"))


def figures(page, field):
    """The usual practice's and cellmatch's."""
    settle(page)
    return [number(text) for text in page.locator(f"#{field} td").all_inner_texts()[:2]]


def settled_request(page):
    settle(page)
    page.get_by_role("button", name="Copy as curl").click()
    return json.loads(page.locator("#curl").input_value().splitlines()[1])


def downloaded(page, kind):
    with page.expect_download() as download:
        page.get_by_role("button", name=kind, exact=True).click()
    text = download.value.path().read_text("utf-8-sig")
    return list(csv.DictReader(text.splitlines())) if kind == "CSV" else json.loads(text)


def canvas_colours(page):
    """How many pixels of the map have each colour, as CSS writes it."""
    return Counter(
        page.evaluate("""async () => {
            await new Promise(requestAnimationFrame);
            const map = document.getElementById("map"), counts = {};
            const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
            for (let i = 0; i < data.length; i += 4) {
              if (data[i + 3] < 255) continue;
              const colour = `rgb(${data.slice(i, i + 3).join(", ")})`;
              counts[colour] = (counts[colour] ?? 0) + 1;
            }
            return counts;
        }""")
    )


def legend_colours(page):
    return page.locator("#legend-colours > *").evaluate_all(
        "parts => parts.map((part) => part.style.color || part.firstChild.style.background)"
    )

"""`python -m benchmarks.map_frames`: how smooth the map is with 10,000 users, in Chromium.

A key is pressed in every frame, and the time between frames is taken. The peer is the page with
its opening network, where the display's refresh sets the pace. Playwright is in the `test` extra.
"""

from __future__ import annotations

import shutil
import statistics
import sys

from playwright.sync_api import Page, sync_playwright

from benchmarks.measuring import Row, cost
from benchmarks.servers import Server
from trainer.tables import markdown_table

_FRAMES = 120
_MOST_RATIO = 2.0  # 30 frames a second, on a display of 60
_BACK_AND_FORTH = ["ArrowLeft"] * 10 + ["ArrowRight"] * 10
# What is done: the keys that prepare it, and those that are then pressed in turn.
_MOTIONS = {
    "panning": ([], _BACK_AND_FORTH),
    "zooming": ([], ["+"] * 8 + ["-"] * 8),
    "moving a user": (["u"], _BACK_AND_FORTH),
}
_FRAME_TIMES_MS = """async ([keys, frames]) => {
  const map = document.getElementById("map"), timesMs = [];
  let lastMs = await new Promise(requestAnimationFrame);
  for (let frame = 0; frame < frames; frame++) {
    map.dispatchEvent(new KeyboardEvent("keydown", { key: keys[frame % keys.length] }));
    const nowMs = await new Promise(requestAnimationFrame);
    timesMs.push(nowMs - lastMs);
    lastMs = nowMs;
  }
  return timesMs;
}"""


def chromium_path() -> str | None:
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def _mean_frame_s(page: Page, network: str, first_keys: list[str], keys: list[str]) -> float:
    page.select_option("#network", network)
    page.wait_for_selector("#summary[aria-busy=false]", timeout=120_000)
    for key in first_keys:
        page.press("#map", key)
    times_ms: list[float] = page.evaluate(_FRAME_TIMES_MS, [keys, _FRAMES])
    return statistics.mean(times_ms) / 1000


def frames() -> list[Row]:
    with Server() as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path())
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(server.url)
        page.wait_for_selector("#summary[aria-busy=false]")
        return [
            cost(
                f"A frame of the map with 10,000 users, {name}",
                _mean_frame_s(page, "city", *keys),
                "220 users",
                _mean_frame_s(page, "town", *keys),
                _MOST_RATIO,
            )
            for name, keys in _MOTIONS.items()
        ]


if __name__ == "__main__":
    rows = frames()
    print(markdown_table(["", "cellmatch", "peer", "result", "target"], [r[:5] for r in rows]))
    sys.exit(not all(row.is_met for row in rows))

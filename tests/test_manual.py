"""The examples in the README and the API page run, and print what they show."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = r"\d[\d,]*\.\d+"


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def words_and_numbers(text):
    numbers = [float(number.replace(",", "")) for number in re.findall(NUMBER, text)]
    return "".join(re.sub(NUMBER, "#", text).split()), numbers


@pytest.mark.parametrize("block", blocks(ROOT / "README.md", "console"), ids=lambda b: b.split()[1])
def test_a_command_prints_what_the_readme_shows(server, block):
    command, shown = re.fullmatch(r"\$ ((?:.*\\\n)*.*)\n((?:.|\n)*)", block).groups()
    command = command.replace("localhost:8000", server.url).replace(".venv/bin/", "")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = subprocess.check_output(
        command, shell=True, text=True, cwd=ROOT, env=os.environ | {"PATH": path}
    )
    (words, numbers), (shown_words, shown_numbers) = map(words_and_numbers, (printed, shown))
    assert words == shown_words
    assert numbers == pytest.approx(shown_numbers, rel=1e-3)


@pytest.mark.parametrize("page", [ROOT / "README.md", ROOT / "docs/api.md"], ids=lambda p: p.name)
def test_the_python_examples_hold(page):
    (block,) = blocks(page, "python")
    assert "assert " in block
    exec(block, {})


def test_the_requests_in_the_api_page_are_answered(server):
    bodies = map(json.loads, blocks(ROOT / "docs/api.md", "json"))
    assert {server.client.post("/associate", json=body).status_code for body in bodies} == {200}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

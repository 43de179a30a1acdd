"""A real browser for the tests of pages, and what it finds illegible in a drawing."""

import shutil
from pathlib import Path

import pytest

SCREEN = {"width": 1280, "height": 720}
PHONE = {"width": 390, "height": 844}
A4 = {"width": 718, "height": 1047}  # in CSS pixels, inside margins of 10 mm
_SMALLEST_PX = {False: 9, True: 6.6}  # on a screen; on paper, which is finer, that is 5 pt


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright  # not at the top: `pytest tests/lab` runs without it

    if not shutil.which("chromium"):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def drawn(page):
    """Waits for one whole frame: a page hears of a new size or medium only while the browser draws one."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def illegible(page):
    """A line for each thing that a reader of the page's drawings could not make out."""
    drawn(page)
    on_paper = page.evaluate("matchMedia('print').matches")
    script = Path(__file__).with_name("illegible.js").read_text()
    return page.evaluate(script, {"smallest": _SMALLEST_PX[on_paper], "onPaper": on_paper})


def illegible_anywhere(page):
    """The same on a screen, on a phone and on paper."""
    found = []
    for where, size, media in [("phone", PHONE, "screen"), ("A4", A4, "print"), ("screen", SCREEN, "screen")]:
        page.set_viewport_size(size)
        page.emulate_media(media=media)
        found += [f"{where}: {line}" for line in illegible(page)]
    return found

"""The page in a real browser, at sizes that are too large to build in CI."""

import asyncio
import threading
from contextlib import ExitStack

import pytest
from aiohttp.test_utils import TestServer as Server
from playwright.sync_api import expect

from router_lab.dashboard.server import application
from tests.browser import SCREEN, illegible_anywhere
from tests.dashboards import PATIENCE_MS, press, trace


@pytest.fixture
def open_page(browser):
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    expect.set_options(timeout=PATIENCE_MS)

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result()

    def open_page(lab):
        server = Server(application(lab, "token"), host="127.0.0.1")
        run(server.start_server())
        ending.callback(lambda: run(server.close()))
        page = ending.enter_context(browser.new_page(viewport=SCREEN, reduced_motion="reduce"))
        page.set_default_timeout(PATIENCE_MS)
        page.goto(f"{server.make_url('/')}?token=token")
        expect(page.locator(".node[aria-label]")).to_have_count(len(lab.nodes))
        return page

    with ExitStack() as ending:
        ending.callback(loop.call_soon_threadsafe, loop.stop)
        yield open_page


@pytest.mark.parametrize("base", ["ring:5", "topohub:sndlib/geant", "topohub:sndlib/germany50"])
def test_the_drawing_is_legible_and_every_node_can_be_brought_into_view(unbuilt, open_page, base):
    lab = unbuilt(f"base: {base}")
    page = open_page(lab)
    assert illegible_anywhere(page) == []
    for name in list(lab.nodes)[::10]:
        page.select_option("#chosen", f"node {name}")
        expect(page.locator(f'.node[data-node="{name}"]')).to_be_in_viewport()
    press(page, "Fit")
    expect(page.locator("#partial")).to_be_hidden()
    for name in lab.nodes:
        expect(page.locator(f'.node[data-node="{name}"]')).to_be_in_viewport(ratio=0.99)


def test_a_flood_of_packets_pushes_out_no_other_event_and_the_feed_tells_of_its_limit(unbuilt, open_page):
    lab = unbuilt("base: ring:3")
    lab.feed.add("R1", "link", "eth1 is down")
    for number in range(2500):
        lab.feed.add("R1", "packet", f"update {number}.")
    page = open_page(lab)
    expect(page.locator("#feed-note")).to_have_text("The newest 150 of 2,001 events.")
    page.fill("#search", "is down")
    expect(page.locator("#events li")).to_have_count(1)
    expect(page.locator("#feed-note")).to_have_text("Only the latest 2,000 of each kind are kept.")


def test_an_order_that_fails_unexpectedly_is_shown_and_the_selectors_go_back(unbuilt, open_page, monkeypatch):
    lab = unbuilt("base: ring:3")
    page = open_page(lab)
    trace(page, "R1", "R2")
    expect(page.locator("#loss")).to_be_visible()
    monkeypatch.setattr(lab.monitor, "choose", lambda flow: 1 / 0)
    page.select_option("#to", "R3")
    expect(page.get_by_role("alert")).to_contain_text("That failed: ZeroDivisionError")
    expect(page.locator("#to")).to_have_value("R2")

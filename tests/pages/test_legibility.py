"""Drawings as a real browser sets them: on a screen, on a phone and on a sheet of A4."""

import pytest

from router_lab import project
from router_lab.drawing import Highlight, draw, viewer
from tests.browser import A4, illegible, illegible_anywhere

LONG_NAMES = """
nodes: [frankfurt-am-main-core-router-01, frankfurt-am-main-core-router-02,
        WWWWWWWWWWWWWWWWWWWW, 東京都千代田区, A]
links:
  - [frankfurt-am-main-core-router-01, frankfurt-am-main-core-router-02]
  - [frankfurt-am-main-core-router-01, frankfurt-am-main-core-router-02]
  - [frankfurt-am-main-core-router-02, WWWWWWWWWWWWWWWWWWWW, 東京都千代田区]
  - [WWWWWWWWWWWWWWWWWWWW, A]
  - [A, frankfurt-am-main-core-router-01]
"""
NETWORKS = {
    "5 routers": (project.ROOT / project.DEFAULT_TOPOLOGY).read_text(),
    "22 routers": "base: topohub:sndlib/geant",
    "50 routers": "base: topohub:sndlib/germany50",
    "long names": LONG_NAMES,
}


@pytest.fixture(scope="module")
def page(browser):
    return browser.new_page()


def show(page, svg):
    page.emulate_media(media="screen")
    page.set_content(f"<!doctype html>{viewer(svg)}")


@pytest.mark.parametrize("network", NETWORKS)
def test_a_drawing_with_a_figure_on_everything_is_legible_anywhere(page, topology, network):
    plan, mark = topology(NETWORKS[network]), Highlight("fair", "123 ms")
    show(page, draw(plan, links=dict.fromkeys(plan.links, mark), nodes=dict.fromkeys(plan.nodes, mark)))
    assert illegible_anywhere(page) == []


@pytest.mark.parametrize("network", NETWORKS)
def test_no_name_or_address_is_hidden_in_a_drawing_with_addresses(page, topology, network):
    plan = topology(NETWORKS[network])
    show(page, draw(plan, addresses=True))
    assert page.locator(".label .address").count() == len(plan.links)
    assert illegible(page) == []


def test_a_drawing_of_several_ases_is_legible_anywhere(page, topology):
    show(page, draw(topology((project.ROOT / "inventory/examples/internet.yml").read_text())))
    assert illegible_anywhere(page) == []


def test_a_drawing_printed_by_itself_shows_every_router(page, topology, tmp_path):
    (tmp_path / "net.svg").write_text(draw(topology(NETWORKS["22 routers"])), "utf-8")
    alone = page.context.browser.new_page(viewport=A4)
    alone.goto((tmp_path / "net.svg").as_uri())
    alone.emulate_media(media="print")
    assert illegible(alone) == []


def test_the_reader_chooses_the_size(page, topology):
    show(page, draw(topology(NETWORKS["22 routers"])))
    page.set_viewport_size({"width": 400, "height": 800})
    widths = []
    for size in ("Whole", "Normal", "Large"):
        page.get_by_label(size, exact=True).check()
        widths.append(page.locator("svg").bounding_box()["width"])
    assert widths[0] <= 400 < widths[1] < widths[2] / 2


def test_what_is_hidden_or_tiny_is_noticed(page, topology):
    show(page, draw(topology("nodes: [A, B, C]\nlinks: [[A, B], [B, C]]")))
    page.evaluate("""() => {
        const [from, to] = ["#label-A-B rect", "#node-C rect"].map((part) => document.querySelector(part));
        for (const name of ["x", "y"]) to.setAttribute(name, from.getAttribute(name));
        document.querySelector("#node-A text").setAttribute("font-size", 5);
    }""")
    found = illegible(page)
    assert {"label-A-B overlaps node-C", "A-B passes behind node-C", '"C" sticks out of its box'} < set(found)
    assert any(line.startswith("text is") for line in found)

"""The dashboard on a lab of the agent, FRR and BIRD, with BGP, OSPF and RIP."""

import re

import pytest
from playwright.sync_api import expect

from tests.dashboards import Dashboard, button, choose, open_tab, press, trace
from tests.labs import Lab

pytestmark = pytest.mark.slow

TOPOLOGY = """
nodes:
  A: {as: 65001, route_reflector: true}
  B: {as: 65001, daemon: bird}
  C: {protocol: rip}
  F: {as: 64500, daemon: frr}
  Z: {as: 64501, daemon: bird}
  web: {role: client}
  pc: {role: client}
links:
  - {name: inner, nodes: [A, B]}
  - {name: main, nodes: [A, F], relationship: {customer: A}}
  - {name: spare, nodes: [A, Z], relationship: {customer: A}}
  - {name: peering, nodes: [F, Z], relationship: peers}
  - {name: old, nodes: [A, C], protocol: rip}
  - {nodes: [F, web], subnet: 203.0.113.0/24}
  - {nodes: [B, pc], subnet: 192.0.2.0/24}
"""
HEALTHY = "OSPF, RIP, BGP · 7 of 7 nodes up"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with Lab.written(tmp_path_factory.mktemp("bgp"), "dashboard-bgp", TOPOLOGY).running() as lab:
        yield lab


@pytest.fixture(scope="module")
def dashboard(built):
    with Dashboard(built) as dashboard:
        yield dashboard


@pytest.fixture
def page(browser, lab, dashboard):
    with dashboard.page(browser) as page:
        expect(page.locator("#summary")).to_have_text(HEALTHY)
        expect(page.locator("#canvas .end.good")).to_have_count(10)
        yield page


def row(page, key):
    return page.locator(f'#sheet tr[data-key="{key}"]')


def test_every_daemon_shows_its_sessions_and_as_paths(page):
    for node, address, words, prefix, as_path in (
        ("B", "10.255.0.1", "65001iBGP, reflector", "203.0.113.0/24", "64500"),
        ("A", "10.0.2.2", "64500eBGP, provider", "10.255.0.5/32", "64501"),
        ("F", "10.0.4.2", "64501eBGP, peer", "192.0.2.0/24", "65001"),
        ("Z", "10.0.3.1", "65001eBGP, customer", "203.0.113.0/24", "64500"),
    ):
        open_tab(page, node, "BGP")
        expect(row(page, address)).to_contain_text(f"{words}Established")
        expect(page.locator(f'#sheet tr[data-key^="{prefix} "]', has_text="best")).to_contain_text(as_path)
        open_tab(page, node, "Routes")
        expect(row(page, prefix).locator("td").last).to_have_text(as_path)
    open_tab(page, "A", "Tree")
    expect(page.locator("#costs > g")).to_have_count(3)  # the IGPs' routers, and not BGP's neighbours
    open_tab(page, "A", "Database")
    expect(page.locator("#sheet > .hint")).to_have_text(["OSPF", "RIP"])


@pytest.mark.parametrize(
    ("link", "ends"), [("main", {"A": "10.0.2.2", "F": "10.0.2.1"}), ("spare", {"Z": "10.0.3.1"})]
)
def test_a_session_that_is_down_says_why(page, link, ends):
    choose(page, f"link-{link}")
    press(page, "Drop frames silently")
    expect(page.locator("#summary")).to_have_text(f"{HEALTHY} · 1 of 4 BGP sessions down")
    expect(page.locator(f"#link-{link} .end.fair")).to_have_count(2)
    for node, address in ends.items():
        open_tab(page, node, "BGP")
        expect(row(page, address).locator(".refusal")).to_have_text(re.compile(r"\w"))


def test_a_hijack_a_leak_and_a_withdrawal_move_the_path(page):
    path = page.locator("#path")
    trace(page, "pc", "web")
    expect(path).to_have_text("pc → B → A → F → web")
    open_tab(page, "Z", "BGP")
    page.fill("#prefix", "203.0.113.1/25")
    press(page, "Announce")
    expect(page.get_by_role("alert")).to_contain_text('"203.0.113.1/25" has host bits set')
    page.fill("#prefix", "203.0.113.0/25")
    press(page, "Announce")
    expect(path).to_contain_text("pc → B → A → Z ")
    press(page, "Withdraw 203.0.113.0/25")
    expect(path).to_have_text("pc → B → A → F → web")

    trace(page, "Z", "web")
    expect(path).to_have_text("Z → F → web")
    open_tab(page, "A", "BGP")
    press(page, "Leak routes")
    expect(path).to_have_text("Z → A → F → web")
    open_tab(page, "F", "BGP")
    press(page, "Withdraw 203.0.113.0/24")
    expect(path).to_have_text("Z dead end")
    press(page, "Restore all")
    expect(path).to_have_text("Z → F → web")


def test_a_reset_ends_a_session_and_leaves_no_fault(page):
    open_tab(page, "F", "BGP")
    row(page, "10.0.2.1").get_by_role("button", name="Reset").click()
    page.select_option("#feed-node", "A")
    page.fill("#search", "reset")
    expect(page.locator("#events li").first).to_contain_text("BGP")
    expect(button(page, "Restore all")).to_be_hidden()
    expect(row(page, "10.0.2.1")).to_contain_text("Established")

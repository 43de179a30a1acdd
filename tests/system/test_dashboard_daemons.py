"""The dashboard on a lab that mixes every daemon, with a switch and two parallel links."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from router_lab.failover.faults import Injector
from router_lab.host.lock_holder import Holder
from router_lab.remote.host_client import HostClient
from router_lab.remote.ssh import Hosts
from router_lab.scenarios import Drop, Halt, How, Lose, paths_between
from tests.dashboards import Dashboard, button, choose, expect_drops, open_tab, press, trace
from tests.labs import Lab

pytestmark = pytest.mark.slow

TOPOLOGY = """
protocol: {protocol}
agent: {{rip: {{timeout: 12}}}}
nodes:
  A:
  F: {{daemon: frr}}
  Z: {{daemon: bird}}
  X: {{daemon: custom, program: "{program}"}}
  N: {{role: client}}
links:
  - {{name: lan, nodes: [A, F, Z, N]}}
  - {{name: spare, nodes: [A, Z]}}
  - {{name: side, nodes: [A, X], routed: false}}
"""


@pytest.fixture(scope="module", params=["rip", "ospf"])
def built(request, tmp_path_factory):
    text = TOPOLOGY.format(protocol=request.param, program=Path(__file__).with_name("idle"))
    with Lab.written(tmp_path_factory.mktemp("mixed"), f"dashboard-{request.param}", text).running() as lab:
        yield lab


@pytest.fixture(scope="module")
def dashboard(built):
    with Dashboard(built) as dashboard:
        yield dashboard


@pytest.fixture
def page(browser, lab, dashboard):
    with dashboard.page(browser) as page:
        expect(page.locator("#summary")).to_have_text(f"{lab.plan.protocol.upper()} · 5 of 5 nodes up")
        expect(page.locator("#canvas .end.good")).to_have_count(5)
        yield page


@pytest.fixture
def scenario(lab):
    """Makes faults as `failover` does, behind the dashboard's back."""
    with Hosts(lab.plan) as hosts, Injector(lab.plan, hosts, HostClient(lab.plan)) as injector:
        yield injector


def test_every_healthy_daemon_shows_as_up_with_its_neighbours_and_routes(page):
    sheet = page.locator("#sheet")
    for node, neighbors in ("A", "FZZ"), ("F", "AZ"), ("Z", "AAF"):
        open_tab(page, node, "Neighbours")
        expect(sheet.locator("tbody tr")).to_have_count(len(neighbors))
        assert sorted(sheet.locator("tbody b").all_text_contents()) == list(neighbors)
        expect(page.locator("#state")).to_have_text("up")
    for node, route in (
        ("F", "10.255.0.1/32"),
        ("Z", "10.255.0.2/32"),
        ("X", "10.0.3.0/24"),
        ("N", "0.0.0.0/0"),
    ):
        open_tab(page, node, "Routes")
        expect(sheet).to_contain_text(route)
    expect(page.get_by_role("tab")).to_have_text(["Routes"])
    expect(page.locator("#canvas .fair")).to_have_count(0)


def test_the_tree_gives_each_router_the_cost_of_its_route_and_no_other(page, lab):
    open_tab(page, "A", "Routes")
    metrics = {
        name: page.locator("tr", has_text=f"{lab.plan.nodes[name].loopback}/32")
        .locator("td")
        .nth(1)
        .inner_text()
        for name in "FZ"
    }
    open_tab(page, "A", "Tree")
    expect(page.locator("#under .branch")).to_have_count(5)  # both links to Z, and F's port
    lines = page.locator("#sheet pre").inner_text()
    for name, metric in metrics.items():
        assert re.findall(rf"─ (?:via |\S+ \()?{name}\b(?: on \w+|\))? +(\d+)", lines) == [metric]
        expect(page.locator(f'#costs [data-key="{name}"]')).to_have_text(metric)


@pytest.mark.parametrize(
    ("make", "obstacle", "marked"),
    [
        ("Unplug N", "N has no carrier on lan", []),
        ("Drop N's frames", "lan drops the frames to N", ["N eth1"]),
    ],
)
def test_a_path_ends_at_the_port_of_a_switch_that_lets_nothing_through(page, lab, make, obstacle, marked):
    trace(page, "A", "N")
    expect(page.locator("#path")).to_have_text("A → N")
    choose(page, "link-lan")
    press(page, make)
    expect(page.locator("#path")).to_have_text(f"A {obstacle}")
    expect_drops(page, *marked)
    expect(page.locator("#lost")).to_have_text(re.compile(r"\d{3}"))
    expect(page.locator("#under .way")).to_have_count(1)  # as far as the switch
    expect(page.locator("#moving path")).to_have_count(0)
    expect(page.locator(".node.visited")).to_have_count(1)
    assert "1 received" in lab.run("A", "ping -c 1 -w 30 10.0.1.2")  # F's port goes on working
    press(page, "Restore all")
    expect_drops(page)


def test_no_packets_are_drawn_when_all_are_lost_for_a_cause_that_the_page_cannot_see(page, lab):
    trace(page, "A", "N")
    expect(page.locator("#moving path")).to_have_count(2)
    firewall = "add table wall; add chain wall in { type filter hook input priority 0; policy drop; }"
    lab.run("N", f"nft '{firewall}; add rule wall in iif lo accept'")
    try:
        expect(page.locator("#path")).to_have_text("A → N every packet is lost")
        expect(page.locator("#moving path")).to_have_count(0)
    finally:
        lab.run("N", "nft delete table wall")
    expect(page.locator("#moving path")).to_have_count(2)


def test_another_runs_drops_show_too_and_a_button_is_refused_in_its_name(page, lab, scenario):
    a, _, _, n = lab.plan.links["lan"].ends
    side = lab.plan.links["side"].ends
    scenario.apply([Drop(paths_between([a], [n])), Lose(paths_between(side, side), 12.5)])
    expect_drops(page, "A eth1", "N eth1", "A eth3", "X eth1")
    choose(page, "link-lan")
    expect(page.locator("#sheet .refusal")).to_have_text(["drops frames to N", "drops frames from A"])
    choose(page, "link-side")
    expect(page.locator("#sheet .refusal").first).to_have_text("drops 12.5% of frames to and from X")
    press(page, "Cut")
    expect(page.get_by_role("alert")).to_contain_text(str(Holder.of(lab.plan.name)))
    expect(page.locator("#faults li")).to_have_count(0)


@pytest.mark.parametrize(
    ("node", "unit"),
    [
        ("X", "custom-daemon"),
        ("F", "frr"),
        ("Z", "bird"),
    ],
)
def test_a_daemon_that_was_stopped_in_a_shell_shows_so_and_can_be_started(page, lab, node, unit):
    choose(page, f"node-{node}")
    lab.run(node, f"systemctl stop {unit}")
    expect(page.locator("#state")).to_have_text("not routing")
    expect(page.locator("#summary")).to_contain_text("1 not routing")
    press(page, "Start routing")
    expect(button(page, "Stop routing")).to_be_visible()
    assert lab.run(node, f"systemctl is-active {unit}") == "active\n"


def test_a_frozen_daemon_shows_as_not_routing(page, scenario):
    scenario.apply([Halt(name, How.FREEZE) for name in "AFZ"])
    expect(page.locator("#summary")).to_contain_text("3 not routing")


def test_frr_and_bird_lose_their_neighbours_behind_a_silent_drop(page):
    choose(page, "link-lan")
    press(page, "Drop frames silently")
    expect(page.locator("#link-lan .end.fair")).to_have_count(3)


def test_a_node_that_shut_itself_down_can_be_powered_on(page, lab):
    trace(page, "A", "N")
    choose(page, "node-N")
    lab.run("N", "systemd-run --on-active=1 --timer-property=AccuracySec=10ms poweroff")
    expect(page.locator("#path")).to_have_text("A N is down")
    press(page, "Power on")
    expect(page.locator("#path")).to_have_text("A → N")


def test_after_down_the_page_says_so_and_every_button_is_refused(page, lab, dashboard):
    lab.succeeds("down")
    absence = f'lab "{lab.plan.name}" is not up. Build it with `up`.'
    expect(page.locator("#summary")).to_have_text(absence)
    for part, words in ("link-spare", "Cut"), ("link-lan", "Drop F's frames"), ("node-A", "Power on"):
        choose(page, part)
        press(page, words)
        expect(page.get_by_role("alert")).to_have_text(absence)
    trace(page, "A", "F")
    expect(page.locator("#path")).to_have_text("A A is down")
    assert dashboard.end() == (0, b"")

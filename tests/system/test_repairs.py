"""A ring with BIRD in it, in both families: `verify` holds its tunnels, which repair a cut."""

import json

import pytest
from playwright.sync_api import expect

from tests.dashboards import Dashboard, choose, open_tab, press
from tests.labs import eventually

# From A to B no neighbour is loop-free. The tunnel crosses BIRD, and E must hand its packets to D.
TOPOLOGY = """
families: [ipv4, ipv6]
nodes: {A: {}, B: {}, C: {}, D: {}, E: {}, F: {daemon: bird}}
links: [{name: AB, nodes: [A, B]}, [B, C], [C, D], {nodes: [D, E], cost: 10}, [E, F], [F, A]]
"""
CUT = "{flows: [{from: A, to: B}, {from: B, to: A}], steps: [{cut: AB}]}"


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("repairs", TOPOLOGY)


def test_a_cut_is_repaired_through_a_tunnel_and_the_report_names_it(lab, tmp_path):
    (tmp_path / "cut.yml").write_text(CUT)
    done = lab.command("failover", tmp_path / "cut.yml", "--report", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    (step,) = json.loads((tmp_path / "report.json").read_text())["scenarios"][0]["steps"]
    repairs = {(each["node"], each["end"], each["forced_hop"]) for each in step["repairs"]}
    assert repairs == {("A", "E", "D"), ("B", "D", "E")}
    assert all(each["duration_ms"] for each in step["repairs"])
    assert {flow["family"] for flow in step["flows"]} == {"ipv4", "ipv6"}
    assert [flow for flow in step["flows"] if flow["lost"] > 20 or flow["looped"]] == []
    assert "A to E" in done.stdout
    assert "through a tunnel to E, then D, for" in (tmp_path / "report.html").read_text()


def test_the_next_step_waits_for_the_backups_over_a_link_that_no_route_uses(lab, tmp_path):
    """D-E is too dear for any route, so no route shows when it is in use again."""
    steps = [{"cut": "D-E"}, {"restore": "all"}, {"cut": "AB"}]
    (tmp_path / "s.yml").write_text(json.dumps({"flows": [{"from": "A", "to": "B"}], "steps": steps}))
    (scenario,) = lab.succeeds("failover", tmp_path / "s.yml", "--report", tmp_path)["scenarios"]
    last = scenario["steps"][-1]
    assert {each["node"] for each in last["repairs"] if each["duration_ms"] > 100} == {"A", "B"}
    assert not any(flow["looped"] for flow in last["flows"])


@pytest.mark.slow
def test_verify_fails_on_agents_that_have_no_tunnels_though_they_should(lab):
    switch = "sed -i 's/^tunnels = .*/tunnels = {}/' /etc/router-agent.toml && routerctl reload"
    lab.run("E", switch.format("false"))
    try:
        with lab:
            host = lab.host("A")
            eventually(lambda: "dst 10.255.0.5 " not in host.check_output("ip route show dev repair0"))
        done = lab.command("verify", "--patience", "3")
    finally:
        lab.run("E", switch.format("true"))
    assert done.returncode == 1
    assert "A: backup for 10.255.0.2/32: expected a tunnel, such as to E, then D, found none" in done.stdout
    assert "A: backup for 2001:db8:" in done.stdout
    assert lab.command("verify").returncode == 0


@pytest.mark.slow
def test_verify_fails_on_a_backup_whose_tunnel_ends_too_near(lab):
    backup = "10.255.0.2 encap ip id 1 src 10.255.0.1 dst 10.255.0.5 dev repair0 proto ospf metric 31"
    lab.run("A", f"ip route add {backup}")
    try:
        done = lab.command("verify", "--patience", "1")
    finally:
        lab.run("A", "ip route flush 10.255.0.2 metric 31")
    assert done.returncode == 1
    assert "expected a tunnel that delivers, found a tunnel to E, but E sends the packets back" in done.stdout


@pytest.mark.slow
def test_the_dashboard_shows_each_backups_way_and_tells_of_a_tunnel_in_use(lab, browser):
    with Dashboard(lab) as dashboard, dashboard.page(browser) as page:
        open_tab(page, "A", "Routes")
        expect(page.locator("#sheet")).to_contain_text("9 of 9 learned routes are protected.")
        expect(page.locator("#sheet tr", has_text="10.255.0.2/32")).to_contain_text("tunnel to E, then D")
        page.fill("#search", "tunnel to E")
        choose(page, "link-AB")
        press(page, "Cut")
        expect(page.locator("#events")).to_contain_text("tunnel to E, then D: in use")
        expect(page.locator("#events")).to_contain_text("tunnel to E, then D: no longer in use, after")
    lab.succeeds("verify")

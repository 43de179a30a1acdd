"""FRR and BIRD beside the agent: configured from one plan, judged by one suite, broken by the same faults."""

import pytest

from router_lab.remote.access import Access

TOPOLOGY = """
agent: {ospf: {areas: [{id: 1, stub: true, default_cost: 7}, {id: 2, stub: true, summary: false}]}}
nodes:
  F: {daemon: frr, routes: [{to: 172.16.0.0/16}], agent: {redistribute: [static], default_originate: true}}
  B:
    daemon: bird
    routes: [{to: 172.17.0.0/16}]
    agent: {redistribute: [static, connected], ospf: {external_type: 1}}
  A:
  S:
links:
  - {name: core, nodes: [F, B, A], cost: 5}
  - {name: direct, nodes: [F, B], cost: 2}
  - {nodes: [F, S], area: 1}
  - {nodes: [B], area: 2}
  - {nodes: [B], routed: false}
"""


@pytest.fixture(scope="module")
def lab(build_lab):
    """`up` has held neighbours, routes, metrics and BFD sessions against the plan."""
    return build_lab("daemons", TOPOLOGY)


def run(lab, folder, steps, *options):
    (folder / "s.yml").write_text(f"flows: [{{from: S, to: B}}]\nsteps: {steps}")
    return lab.succeeds("failover", folder / "s.yml", "--report", folder, *options)["scenarios"]


def test_their_costs_change_and_their_daemons_halt(lab, tmp_path):
    (scenario,) = run(lab, tmp_path, "[cost: {link: direct, cost: 40}, {restore: all}, {kill: B}, {stop: F}]")
    cost, _, killed, _ = scenario["steps"]
    changes = {(change["node"], change["prefix"]): change["next_hops"] for change in cost["route_changes"]}
    assert changes["F", "10.255.0.2/32"][0].endswith("eth1")
    assert changes["B", "10.255.0.1/32"][0].endswith("eth1")
    assert killed["flows"][0]["status"] == "unreachable, as expected"


@pytest.mark.parametrize("daemons", ["frr", pytest.param("agent,frr,bird", marks=pytest.mark.slow)])
def test_a_comparison_runs_on_each_daemon_and_puts_the_own_ones_back(lab, tmp_path, daemons):
    scenarios = run(lab, tmp_path, "[cut: direct]", "--compare", daemons)
    assert [scenario["daemon"] for scenario in scenarios] == daemons.split(",")
    assert all(scenario["steps"][0]["route_changes"] for scenario in scenarios)
    assert ("Side by side" in (tmp_path / "report.html").read_text()) == ("," in daemons)
    assert lab.run("B", "systemctl is-active bird frr router-agent || true").split() == [
        "active",
        *["inactive"] * 2,
    ]


@pytest.mark.slow
def test_a_second_up_changes_nothing_and_shows_no_key(lab):
    assert lab.succeeds("up")["changed"] == 0
    lab.run("F", "echo ! >> /etc/frr/frr.conf")
    lab.run("B", "echo '#' >> /etc/bird/bird.conf")
    done = lab.command("up", "-vvv", env={"ANSIBLE_DIFF_ALWAYS": "1"})
    assert done.returncode == 0
    assert Access(lab.plan.name).routing_key.read_text()[:16] not in done.stdout + done.stderr

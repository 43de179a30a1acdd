"""VRRP, static routes and IS-IS on real nodes, judged by the plan."""

import pytest

from router_lab import Mismatch

pytestmark = pytest.mark.slow

# Both gateways lead to the provider. R2 prefers the default route that it learns from R1.
OFFICE = """
nodes:
  R1: {routes: [{to: default, via: 10.0.2.2}], agent: {default_originate: true}}
  R2: {daemon: frr, routes: [{to: default, via: 10.0.3.2, distance: 200}]}
  ISP:
    protocol: none
    routes: [{to: 10.0.1.0/24, via: 10.0.2.1}, {to: 10.0.1.0/24, via: 10.0.3.1, distance: 2}]
  C: {role: client}
links:
  - {name: lan, nodes: [R1, R2, C], gateway: vrrp, network: point-to-point}
  - {name: first, nodes: [R1, ISP], protocol: none}
  - {name: second, nodes: [R2, ISP], protocol: none}
"""
PROVIDER = """
protocol: isis
nodes:
  A: {agent: {default_originate: true}}
  B: {routes: [{to: 203.0.113.0/24, via: 10.0.4.2}], agent: {redistribute: [static]}}
  D:
  E:
  C: {role: client}
links:
  - {name: core, nodes: [A, E, D], cost: 10}
  - {name: direct, nodes: [A, B], cost: 3, mtu: 1400}
  - {name: side, nodes: [B, D], cost: 20, mtu: 9000}
  - {name: edge, nodes: [B, C]}
"""


@pytest.fixture(scope="module")
def built(build_lab):
    return build_lab("designs", OFFICE)


def steps_of(lab, folder, flow, steps, *options):
    (folder / "s.yml").write_text(f"rate: 200\nflows: [{flow}]\nsteps: [{', '.join(steps)}]")
    (scenario,) = lab.succeeds("failover", folder / "s.yml", "--report", folder, *options)["scenarios"]
    return [step["flows"][0] for step in scenario["steps"]]


def test_a_client_survives_the_loss_of_its_gateway_by_a_floating_route(lab, tmp_path):
    (flow,) = steps_of(lab, tmp_path, "{from: C, to: ISP}", ["shut: {node: R1, link: lan}"])
    assert (flow["path_before"], flow["path_after"]) == (["C", "R1", "ISP"], ["C", "R2", "ISP"])
    assert flow["status"] == "delivered"
    assert 0 < flow["lost"] < flow["sent"]


def test_the_floating_route_takes_over_under_another_daemon_too(lab, tmp_path):
    flow = steps_of(
        lab, tmp_path, "{from: C, to: ISP}", ["shut: {node: R1, link: lan}"], "--compare", "bird"
    )[0]
    assert (flow["status"], flow["path_after"]) == ("delivered", ["C", "R2", "ISP"])


def test_the_check_names_a_router_that_is_master_and_should_not_be(lab):
    lab.run("R1", "systemctl stop keepalived")
    try:
        lab.run("R2", "until ip address | grep -q 10.0.1.254; do sleep 0.1; done")
        with lab, pytest.raises(Mismatch, match=r"R2: VRRP for 10.0.1.254 on eth1: expected not the master"):
            lab.check("vrrp", wait=0)
    finally:
        lab.run("R1", "systemctl start keepalived")
    with lab:
        lab.check("vrrp", wait=30)


def test_an_edit_moves_the_master_to_a_router_with_its_own_file_and_then_removes_vrrp(lab):
    with lab.edited() as topology:
        topology["nodes"]["R2"]["config"] = "router ospf\n network 10.0.1.0/24 area 0\n" + "".join(
            f"interface eth1\n ip ospf {line}\n"
            for line in ("network point-to-point", "hello-interval 1", "dead-interval 4")
        )
        topology["links"][0]["nodes"] = {"R1": None, "R2": {"vrrp_priority": 200}, "C": None}
    lab.succeeds("up")
    assert "10.0.1.254" in lab.run("R2", "ip address")
    assert lab.succeeds("up")["changed"] == 0
    with lab.edited() as topology:
        del topology["links"][0]["gateway"], topology["nodes"]["R2"]["routes"]
    lab.succeeds("up")
    assert "10.0.1.254" not in lab.run("R2", "ip address") + lab.run("C", "ip route")
    assert (
        lab.run("R2", "systemctl is-active keepalived routerlab-carrier || true").split() == ["inactive"] * 2
    )


def test_isis_gives_the_expected_routes_under_every_kind_of_fault(build_lab, tmp_path):
    faults = ["cut: direct", "drop: direct", "cost: {link: direct, cost: 40}", "cut: edge", "power_off: D"]
    faults += ["kill: D", "shut: {node: A, link: core}", "partition: [D]"]
    steps = [step for fault in faults for step in (fault, "restore: all")]
    flows = steps_of(build_lab("isis", PROVIDER), tmp_path, "{from: A, to: C}", steps)
    assert [flow["status"] == "delivered" for flow in flows[::2]] == [
        fault != "cut: edge" for fault in faults
    ]

"""Labs whose routes the plan cannot predict, judged by observation: FRR, BIRD and the agent, BGP and OSPF."""

import pytest

from router_lab import Mismatch, StepFailed

pytestmark = pytest.mark.slow

# C1 - X - A - C2, with a second way through B. X has eBGP with E, and iBGP between loopbacks with B.
TOPOLOGY = """
nodes:
  X:
    daemon: frr
    loopback: 10.255.0.1
    config: |
      interface eth2
       ip ospf cost 1
       ip ospf network point-to-point
       ip ospf hello-interval 1
       ip ospf dead-interval 4
      interface eth3
       ip ospf network point-to-point
       ip ospf hello-interval 1
       ip ospf dead-interval 4
      router ospf
       timers throttle spf 0 50 500
       timers throttle lsa all 0
       network 10.0.0.0/8 area 0
       default-information originate always
      router bgp 1
       no bgp ebgp-requires-policy
       timers bgp 3 9
       neighbor 10.0.6.2 remote-as 2
       neighbor 10.0.6.2 timers connect 2
       neighbor 10.255.0.2 remote-as 1
       neighbor 10.255.0.2 update-source lo
       neighbor 10.255.0.2 timers connect 2
       address-family ipv4 unicast
        network 10.0.1.0/24
  B:
    daemon: bird
    loopback: 10.255.0.2
    config: |
      router id 10.255.0.2;
      protocol device {}
      protocol kernel { ipv4 { export all; }; }
      protocol ospf {
        area 0 {
          interface "lo" { stub; };
          interface "eth*" { type ptp; hello 1; dead 4; cost 2; };  # both links
        };
      }
      protocol bgp {
        local 10.255.0.2 as 1; neighbor 10.255.0.1 as 1; error wait time 1, 2;
        ipv4 { import where net = 10.255.0.4/32; export none; };
      }
  A: {}
  E:
    daemon: frr
    config: |
      router bgp 2
       no bgp ebgp-requires-policy
       neighbor 10.0.6.1 remote-as 1
       neighbor 10.0.6.1 timers connect 2
       address-family ipv4 unicast
        network 10.255.0.4/32
  C1: {role: client}
  C2: {role: client}
links:
  - [C1, X]
  - [X, A]
  - [X, B]
  - [B, A]
  - [A, C2]
  - [X, E]
  - {name: spare, nodes: [A, E], protocol: none}
must_reach: [{from: C1, to: [C2, E]}]
must_not_reach: [{from: C2, to: 10.255.0.4}, {from: C1, to: C2, port: 80}]
"""
ACROSS = [("C1", "C2"), ("C2", "C1")]


@pytest.fixture(scope="module")
def lab(build_lab):
    return build_lab("observed", TOPOLOGY)


def vtysh(lab, node, *lines):
    lab.host(node).check_output("vtysh -c configure" + " -c %s" * len(lines), *lines)


def test_verify_says_how_it_judged_and_predicts_no_route(lab):
    result = lab.succeeds("verify")
    made = {each["check"] for each in result["checks"]}
    assert result["judged_by"] == "observation"
    assert {"configured sessions are up", "no route loops", "reachability is as stated"} <= made
    assert "kernel routes have the expected next hops" not in made


def test_a_silent_failure_is_waited_out_until_the_dead_interval_ends(lab):
    with lab.fault(drop="X-A", flows=ACROSS) as step:
        assert "B" in step.flow("C1", "C2").path_after
        assert step.flow("C1", "C2").outage_ms > 2500
    assert "B" not in step.undoing.flow("C1", "C2").path_after


def test_a_frozen_peer_is_waited_for_though_no_flow_suffers(lab):
    with lab.fault(freeze="E", flows=ACROSS) as step:
        assert not lab.host("B").check_output("ip route show 10.255.0.4")
        assert step.lost == 0
        assert step.converged_ms > 5000  # BGP's hold time is 9 s, and its keepalives 3 s apart


def test_a_flow_that_is_cut_off_beside_a_working_link_is_a_design_error(lab):
    with (
        pytest.raises(StepFailed, match="design error") as failure,
        lab.fault(cut="X-E", flows=[("C1", "E")]),
    ):
        pass
    assert failure.value.step.flow("C1", "E").status == "cut off, though a path exists"
    with lab.fault(cut="X-E", flows=[("C1", "E")], expect={"unreachable": 1}):
        pass


def test_a_flow_that_no_traced_route_carries_is_judged_by_its_packets(lab):
    """E answers by a policy route, which the lab does not read."""
    lab.host("E").check_output(
        "ip rule add to 10.0.5.0/24 lookup 7; ip route add default via 10.0.6.1 table 7"
    )
    try:
        with pytest.raises(StepFailed, match="design error"), lab.fault(drop="X-E", flows=[("E", "C2")]):
            pass
    finally:
        lab.host("E").check_output("ip rule del to 10.0.5.0/24 lookup 7; ip route flush table 7")


def test_a_flow_with_no_physical_path_is_no_design_error(lab):
    with lab.fault(cut="A-C2", flows=ACROSS) as step:
        assert {flow.status for flow in step.flows} == {"unreachable, as expected"}


@pytest.mark.parametrize(("node", "link"), [("X", "X-A"), ("X", "X-B"), ("B", "B-A")])
def test_a_cost_moves_the_routes_and_the_files_own_cost_comes_back(lab, node, link):
    shown = {
        "X": "vtysh -c 'show ip ospf interface' | grep Cost",
        "B": "birdc show ospf interface | grep Cost",
    }[node]
    before = lab.host(node).check_output(shown)
    with lab.fault(cost={"node": node, "link": link, "cost": 77}, flows=ACROSS):
        assert lab.host(node).check_output(shown).count("Cost: 77") == 1
    assert lab.host(node).check_output(shown) == before


def test_a_router_that_reboots_gets_its_sessions_and_routes_back(lab):
    with lab.fault(reboot="B", flows=ACROSS):
        lab.check("sessions", "no_loops")


def test_a_route_that_does_not_return_is_reported(lab):
    lab.host("A").check_output("ip route add 192.0.2.0/24 via 10.0.4.1")
    shut = lab.fault(shut={"node": "A", "link": "B-A"}, flows=ACROSS)
    with pytest.raises(StepFailed, match=r"A: the route to 192\.0\.2\.0/24 did not return"), shut:
        pass


def test_a_network_in_which_no_flow_arrives_measures_nothing(lab):
    with pytest.raises(Mismatch, match="no flow arrives"), lab.fault(cut="B-A", flows=[("E", "C2")]):
        pass


def test_a_session_that_is_down_is_named_with_the_settings_of_both_ends(lab):
    vtysh(lab, "X", "interface eth2", "ip ospf hello-interval 2")
    try:
        lab.host("X").check_output("vtysh -c 'clear ip ospf interface eth2'")
        with pytest.raises(
            Mismatch, match=r"X: OSPF on eth2.*X has area 0.0.0.0, hello 2 s.*A has.*hello 1 s"
        ):
            lab.check("sessions", wait=3)
    finally:
        vtysh(lab, "X", "interface eth2", "ip ospf hello-interval 1")
    lab.check("sessions", "still_routes", wait=60)


def test_a_loop_is_found(lab):
    vtysh(lab, "X", "ip route 198.18.0.0/15 10.0.2.2")  # A's default route leads back
    try:
        lab.check("still_routes", wait=30)
        with pytest.raises(Mismatch, match=r"198\.18\.0\.0/15.*A → X → A"):
            lab.check("no_loops")
    finally:
        vtysh(lab, "X", "no ip route 198.18.0.0/15 10.0.2.2")


def test_reaching_what_must_not_be_reached_fails(lab):
    lab.host("C2").check_output("systemd-run --unit web python3 -m http.server 80")
    try:
        lab.host("C2").check_output("until ss -ltn | grep -q :80; do sleep 0.1; done")
        with pytest.raises(Mismatch, match="C1 must not reach C2 on TCP port 80"):
            lab.check("stated_reachability")
    finally:
        lab.host("C2").check_output("systemctl stop web")


def test_routers_that_were_configured_by_hand_are_judged_by_observation(build_lab, tmp_path):
    lab = build_lab("byhand", "daemon: none\nnodes: [P, Q]\nlinks: [{name: a, nodes: [P, Q]}, [P, Q]]")
    for node in "PQ":
        for port in ("eth1", "eth2"):
            timers = ("ip ospf network point-to-point", "ip ospf hello-interval 1", "ip ospf dead-interval 3")
            vtysh(lab, node, f"interface {port}", *timers)
        vtysh(lab, node, "router ospf", "network 10.0.0.0/8 area 0")
    lab.check("sessions", "still_routes", wait=60)
    (tmp_path / "s.yml").write_text("steps: [{drop: a}, {restore: all}]")
    report = lab.failover(tmp_path / "s.yml", report=tmp_path / "report")
    assert report.passed, report.errors
    assert "configured by hand" in (tmp_path / "report" / "report.json").read_text()
    assert all(flow.arrives for step in report.steps for flow in step.flows)

"""BGP's settings and redistribution mean the same to the agent, FRR and BIRD.

Each test gives some routers one daemon after another. The agents around them tell what they were sent.
"""

import pytest

from router_lab.observe import kernel
from router_lab.observe.daemons.agent import ask
from router_lab.observe.sessions import daemon_state
from tests.labs import eventually

pytestmark = pytest.mark.slow
each_daemon = pytest.mark.parametrize("daemon", ["agent", "frr", "bird"])

POLICY = """
nodes:
  X:
    as: 65001
    route_reflector: true
    announce: [100.64.0.0/16]
    agent:
      bgp:
        multipath: 2
        cluster_id: 9.9.9.9
        aggregates: [{prefix: 198.18.0.0/16}]
        neighbors:
          - node: Customer
            password: "{{6*7}};#'\\\\"
            passive: true
            default_originate: true
            med: 4
            import:
              - {prefix: [198.51.100.0/24 ge 25 le 26, 198.51.100.0/24 ge 30], local_pref: 80, med: 9}
              - {prefix: 198.51.100.0/24 ge 27, action: reject}
              - community: ["1:1", "1:2:3"]
                remove_communities: ["1:1", "1:2:3"]
                add_communities: ["2:2", "2:2:2"]
              - {as_path: "^(7|65010)_65010$", add_communities: no-export}
          - node: Peer
            prepend: 1
            export:
              - {prefix: 100.64.0.0/16, prepend: 3, med: 30}
              - {community: "2:2", as_path: "_65010$", add_communities: "3:3"}
              - {as_path: "^$", prefix: 10.255.0.0/24 le 32, action: reject}
          - node: B
            export: [{prefix: 192.0.2.0/24, local_pref: 7}]
  A: {as: 65001, announce: [100.65.0.0/16]}
  B: {as: 65001}
  Customer:
    as: 65010
    announce: [198.51.100.0/24, 198.51.100.128/25, 198.51.100.192/27, 192.0.2.0/24, 192.0.2.0/25,
               198.18.0.0/24, 198.18.1.0/24]
    agent:
      bgp:
        neighbors:
          - password: "{{6*7}};#'\\\\"
            export:
              - {prefix: 192.0.2.0/24, add_communities: ["1:1", "5:5", "65001:1:3"]}
              - {prefix: 192.0.2.0/25, add_communities: "1:2:3"}
              - {prefix: 198.18.0.0/24, prepend: 1}
              - {prefix: 198.18.1.0/24, add_communities: graceful-shutdown}
  Peer: {as: 64501}
  Provider: {as: 64500, announce: [203.0.113.0/24]}
links:
  - [X, A]
  - [X, B]
  - {nodes: [X, Customer], relationship: {customer: Customer}}
  - {nodes: [X, Peer], relationship: peers}
  - {name: one, nodes: [X, Provider], relationship: {customer: X}}
  - {name: two, nodes: [X, Provider], relationship: {customer: X}}
"""
CUSTOMERS, PROVIDERS = "65001:1:1", "65001:1:3"
SENT = {
    ("A", "198.51.100.0/24"): {"local_pref": 300, "communities": [CUSTOMERS], "next_hop": "10.255.0.1"},
    ("A", "198.51.100.128/25"): {"local_pref": 80, "med": 9},
    ("A", "198.51.100.192/27"): None,
    ("A", "192.0.2.0/24"): {"local_pref": 300, "communities": ["2:2", "2:2:2", "5:5", CUSTOMERS]},
    ("A", "192.0.2.0/25"): {"communities": ["2:2", "2:2:2", CUSTOMERS]},
    ("A", "198.18.0.0/24"): {"communities": [CUSTOMERS, "no-export"]},
    ("A", "198.18.1.0/24"): {"local_pref": 0},
    ("A", "203.0.113.0/24"): {"local_pref": 100, "communities": [PROVIDERS]},
    ("A", "10.255.0.5/32"): {"local_pref": 200},
    ("A", "100.64.0.0/16"): {"origin": "igp", "next_hop": "10.255.0.1"},
    ("B", "192.0.2.0/24"): {"local_pref": 7},
    ("B", "100.65.0.0/16"): {"next_hop": "10.255.0.2", "cluster_list": ["9.9.9.9"]},
    ("Peer", "100.64.0.0/16"): {"as_path": "65001 65001 65001 65001", "med": 30},
    ("Peer", "192.0.2.0/25"): {
        "as_path": "65001 65001 65010",
        "communities": ["2:2", "2:2:2", "3:3", "64501:1:2"],
    },
    ("Peer", "198.51.100.128/25"): {"med": None},
    ("Peer", "198.18.0.0/16"): {"as_path": "65001 65001", "origin": "igp"},
    ("Peer", "198.18.0.0/24"): None,
    ("Peer", "10.255.0.1/32"): None,
    ("Peer", "203.0.113.0/24"): None,
    ("Provider", "10.255.0.2/32"): {"as_path": "65001", "origin": "igp"},
    ("Provider", "10.255.0.5/32"): None,
    ("Provider", "0.0.0.0/0"): None,
    ("Customer", "203.0.113.0/24"): {"as_path": "65001 64500", "med": 4},
    ("Customer", "0.0.0.0/0"): {"as_path": "65001", "med": 4},
}


@pytest.fixture(scope="module")
def built(build_lab):
    return build_lab("bgp-daemons", POLICY)


@pytest.fixture
def lab(built, daemon):
    built.path.write_text(POLICY.replace("  X:\n", f"  X:\n    daemon: {daemon}\n"))
    built.up()
    return built


def wrongly_sent(lab, sent):
    rows = {
        (name, row["destination"]): row
        for name in {name for name, _ in sent}
        for row in ask(lab.host(name), "bgp-routes")["data"]
        if row["role"] == "best"
    }
    found = {
        key: rows.get(key) and {name: rows[key][name] for name in sent[key] or ["as_path"]} for key in sent
    }
    return {key: found[key] for key in sent if found[key] != sent[key]}


def hops(lab, name):
    routes = kernel.routes(lab.host(name))
    return {str(prefix): sorted(hop.interface for hop in found[0].hops) for prefix, found in routes.items()}


def connections(lab, name):
    """A session that is reset comes back from another port."""
    return set(lab.run(name, "ss -Htn state established '( sport 179 or dport 179 )' | cut -c 15-").split())


def sessions(lab):
    found = daemon_state(lab.plan.nodes["X"], lab.host("X")).sessions
    return {each.peer: each.is_up for each in found if each.protocol == "BGP"}


@each_daemon
def test_every_key_of_a_policy_takes_effect(lab):
    assert wrongly_sent(lab, SENT) == {}
    routes = hops(lab, "X")
    assert routes["203.0.113.0/24"] == ["eth5", "eth6"]
    assert routes["100.64.0.0/16"] == routes["198.18.0.0/16"] == []


@each_daemon
def test_an_edit_takes_effect_and_resets_no_other_session(lab):
    before = {name: connections(lab, name) for name in ("A", "B", "Customer")}
    with lab.edited() as topology:
        x = topology["nodes"]["X"]
        x["announce"] = ["100.66.0.0/16"]
        del x["agent"]["bgp"]["aggregates"]
        customer = x["agent"]["bgp"]["neighbors"][0]
        customer["import"][0]["prefix"].pop()
        customer["import"][1:] = [{"as_path": "_65010_65010_", "action": "reject"}]
        one = {"link": "one", "drain": True}
        x["agent"]["bgp"]["neighbors"] = [customer, one]
        del topology["nodes"]["Peer"], topology["links"][3]
        topology["links"].insert(3, {"nodes": ["X"], "routed": False})
        topology["nodes"]["Provider"]["loopback"] = "10.255.0.6"
    lab.up()
    sent = {
        ("A", "198.51.100.128/25"): {"local_pref": 80},
        ("A", "198.51.100.192/27"): {"local_pref": 300},
        ("A", "198.18.0.0/24"): None,
        ("A", "198.18.0.0/16"): None,
        ("A", "100.64.0.0/16"): None,
        ("A", "100.66.0.0/16"): {"origin": "igp"},
        ("B", "192.0.2.0/24"): {"local_pref": 300},
    }
    assert wrongly_sent(lab, sent) == {}
    assert hops(lab, "X")["203.0.113.0/24"] == ["eth6"]
    assert hops(lab, "Provider")["100.66.0.0/16"] == ["eth2"]
    assert "100.64.0.0/16" not in hops(lab, "X")
    assert list(sessions(lab).values()) == [True] * 5
    assert {name: connections(lab, name) for name in before} == before
    assert lab.succeeds("up")["changed"] == 0


@each_daemon
def test_a_session_can_be_switched_off_and_one_past_its_limit_ends(lab):
    with lab.edited() as topology:
        topology["nodes"]["X"]["agent"]["bgp"]["neighbors"] += [
            {"node": "Peer", "enabled": False},
            {"node": "Customer", "max_prefixes": 7},  # it sends eight, and a rule rejects one
        ]
    assert lab.playbook("site.yml", "--tags=configure").returncode == 0
    eventually(lambda: not {"10.255.0.4/32", "10.255.0.5/32"} & hops(lab, "A").keys(), 20)
    assert [is_up for is_up in sessions(lab).values() if not is_up] == [False]


MIXED = """
daemon: DAEMON
nodes:
  B1: {as: 65001, agent: {redistribute: [ospf, rip, bgp, static]}, routes: [{to: 192.0.2.0/24}]}
  B2: {as: 65001, agent: {redistribute: [ospf, rip]}}
  O: {daemon: agent}
  R: {daemon: agent, protocol: rip}
  ISP: {as: 64500, daemon: agent, announce: [203.0.113.0/24]}
links:
  - [B1, O]
  - [B2, O]
  - [B1, R]
  - [B2, R]
  - {name: uplink, nodes: [B1, ISP], relationship: {customer: B1}}
  - {name: lan, nodes: [R], subnet: 198.51.100.0/24}
"""


@each_daemon
def test_mutual_redistribution_at_two_borders_leaves_no_route_behind(built, daemon):
    built.path.write_text(MIXED.replace("DAEMON", daemon))
    built.up()
    lan, outside = "198.51.100.0/24", "203.0.113.0/24"
    routes = {name: hops(built, name) for name in built.plan.nodes}
    assert routes["B1"][lan] == routes["B2"][lan] == ["eth2"]
    assert routes["O"][lan] == routes["R"]["10.255.0.3/32"] == ["eth1", "eth2"]
    assert routes["O"][outside] == routes["R"][outside] == ["eth1"]
    assert {lan, "192.0.2.0/24", "10.255.0.3/32"} <= routes["ISP"].keys()
    with built.fault(cut="uplink"), built.fault(shut={"node": "R", "link": "lan"}):
        assert [name for name in ("B1", "B2", "O", "R") if {lan, outside} & hops(built, name).keys()] == []


def test_isis_carries_the_sessions_of_an_as(built):
    built.path.write_text(
        """
        daemon: frr
        protocol: isis
        nodes:
          A: {as: 65001, agent: {redistribute: [bgp]}}
          P:
          B: {as: 65001}
          ISP: {as: 64500, daemon: bird, announce: [203.0.113.0/24]}
        links: [[A, P], [P, B], [A, ISP]]
        """
    )
    built.up()
    assert hops(built, "B")["203.0.113.0/24"] == hops(built, "P")["203.0.113.0/24"] == ["eth1"]
    built.host("B").check_output("ping -c1 -I 10.255.0.3 10.255.0.4")


def test_ibgp_on_a_links_addresses_can_keep_the_next_hop(built):
    built.path.write_text(
        """
        agent: {redistribute: [connected], bgp: {neighbors: [{link: lan, next_hop_self: false}]}}
        nodes:
          F: {as: 65001, daemon: frr}
          B: {as: 65001, daemon: bird}
          A: {as: 65001}
          One: {as: 64500, announce: [203.0.113.0/24]}
          Two: {as: 64501, announce: [198.51.100.0/24]}
        links: [{name: lan, nodes: [F, B, A], ibgp: true}, [F, One], [B, Two]]
        """
    )
    built.up()
    sent = {
        ("A", "203.0.113.0/24"): {"next_hop": "10.0.2.2"},
        ("A", "198.51.100.0/24"): {"next_hop": "10.0.3.2"},
        ("One", "198.51.100.0/24"): {"as_path": "65001 64501"},
        ("Two", "203.0.113.0/24"): {"as_path": "65001 64500"},
    }
    assert wrongly_sent(built, sent) == {}


COMPANY = """
nodes:
  E1: {as: 65001}
  E2: {as: 65001}
  Core: {as: 65001, route_reflector: true}
  Fibre: {as: 64500}
  Radio: {as: 64501}
links:
  - [E1, Core]
  - [E2, Core]
  - {name: main, nodes: {E1: {local_pref: 150}, Fibre: }, relationship: {customer: E1}}
  - {nodes: [E2, Radio], relationship: {customer: E2}}
  - {nodes: [Fibre, Radio], relationship: peers}
"""


def test_a_comparison_fails_over_with_each_daemon(built, tmp_path):
    built.path.write_text(COMPANY)
    built.up()
    (tmp_path / "s.yml").write_text("flows: [{from: Core, to: Fibre}]\nsteps: [{cut: main}]")
    options = "--report", tmp_path, "--compare", "agent,frr,bird"
    scenarios = built.succeeds("failover", tmp_path / "s.yml", *options)["scenarios"]
    paths = {each["daemon"]: each["steps"][0]["flows"][0]["path_after"] for each in scenarios}
    assert paths == {name: ["Core", "E2", "Radio", "Fibre"] for name in ("agent", "frr", "bird")}


def test_own_configurations_speak_bgp_with_generated_ones(built, tmp_path):
    built.path.write_text(
        """
        nodes:
          Own:
            as: 65001
            loopback: 10.255.0.1
            config: |
              protocol = "none"
              [bgp]
              as = 65001
              announce = ["198.51.100.0/24"]
              neighbors = [{address = "10.0.1.2", as = 65002}]
          Extra:
            as: 65002
            extra_config: |
              [[bgp.neighbors]]
              address = "10.0.2.2"
              prepend = 2
          F:
            as: 65003
            daemon: frr
            extra_config: |
              router bgp 65003
               address-family ipv4 unicast
                network 192.0.2.0/24
          B: {as: 65004, daemon: bird, extra_config: "protocol static { ipv4; route 9.0.0.0/8 blackhole; }"}
        links: [[Own, Extra], [Extra, F], [F, B]]
        """
    )
    built.up()
    assert {"192.0.2.0/24", "10.255.0.4/32"} <= hops(built, "Own").keys()
    assert "65003 65002 65002 65002 65001" in built.run("B", "birdc show route all 198.51.100.0/24")
    assert built.command("save", tmp_path).returncode == 0
    assert len(list(tmp_path.iterdir())) == 4
    built.host("Extra").check_output("routerctl disable")
    done = built.command("verify", "--patience", "1")
    assert "Own: BGP session with Extra at 10.0.1.2: expected up" in done.stdout + done.stderr

"""The judge on BGP and on several IGPs, in cases whose outcome is known without running a daemon."""

from dataclasses import replace
from ipaddress import IPv4Network

import pytest

from router_lab import project
from router_lab.analysis import Expected, FailureState, Hop
from router_lab.observe import checks
from router_lab.observe.convergence import seconds_to_converge
from router_lab.observe.kernel import KernelRoute
from router_lab.observe.sessions import DaemonState, Session
from router_lab.observe.stable_state import fitted_to
from router_lab.topology import load_plan

INTERNET = load_plan(project.ROOT / "inventory/examples/internet.yml")
SHOP, BANK, HOME = map(IPv4Network, ("203.0.113.0/24", "198.51.100.0/24", "192.0.2.0/24"))


def hop(plan, name, link):
    own, far = sorted(plan.links[link].ends, key=lambda end: end.node != name)
    return Hop(own.name, far.address.ip)


def via(expected, name, prefix=SHOP):
    """The routers that its route leads to."""
    ends = {end.address.ip: end.node for link in expected.plan.links.values() for end in link.ends}
    route = expected.routes(name).get(prefix)
    return route and sorted(ends[each.gateway] for each in route.hops)


def cut(plan, *links):
    return FailureState(down=frozenset(plan.links[link].ends[0] for link in links))


def neighbors(expected, name):
    return sorted(each.remote.node for each in expected.bgp_sessions(name))


def mismatches(expected, **links):
    """If these routers sent the shop's packets over these links, and all else were as expected."""
    plan, tables = expected.plan, {}
    for name in plan.nodes:
        hops = {prefix: route.hops for prefix, route in expected.routes(name).items()}
        if name in links:
            hops[SHOP] = frozenset(hop(plan, name, link) for link in links[name].split())
        tables[name] = {prefix: [KernelRoute(prefix, 20, "bgp", each)] for prefix, each in hops.items()}
    state = fitted_to(expected, tables)
    return [
        line for name in tables for line in checks.route_differences(state, plan.nodes[name], tables[name])
    ]


def test_a_customer_of_two_providers_carries_nothing_between_them():
    expected = Expected(INTERNET)
    assert expected.bgp_path("Shop", HOME).as_path == (64510, 64501, 64502, 64511, 65003)
    assert via(expected, "T1c", HOME) == ["T1b"]
    split = Expected(INTERNET, cut(INTERNET, "T1b-T2"))
    assert split.reaches("web", "vault")
    assert not split.reaches("web", "laptop")


def test_a_leak_draws_both_providers_through_the_customer():
    expected = Expected(INTERNET, FailureState(leaking=frozenset({"Bank"})))
    assert expected.bgp_path("Shop", HOME).as_path == (64510, 65002, 64511, 65003)


def test_a_hijacker_discards_what_it_draws_and_a_longer_prefix_draws_all():
    same = Expected(INTERNET, FailureState(announced=frozenset({("Home", SHOP)})))
    assert (via(same, "Home"), via(same, "East"), via(same, "West")) == ([], ["Home"], ["Shop"])
    longer = Expected(INTERNET, FailureState(announced=frozenset({("Home", next(SHOP.subnets()))})))
    assert same.reaches("West", "web")
    assert not longer.reaches("West", "web")


def test_a_withdrawn_prefix_is_gone_from_the_other_ases():
    expected = Expected(INTERNET, FailureState(withdrawn=frozenset({("Shop", SHOP)})))
    assert [name for name in INTERNET.nodes if SHOP in expected.routes(name)] == ["Shop", "web"]


def test_an_ibgp_session_lasts_while_the_igp_joins_its_loopbacks():
    assert neighbors(Expected(INTERNET, cut(INTERNET, "T1a-T1c")), "T1a") == ["T1c", "West"]
    assert neighbors(Expected(INTERNET, cut(INTERNET, "T1a-T1c", "T1a-T1b")), "T1a") == ["West"]
    one_way = FailureState(blocked=frozenset({INTERNET.links["T1a-West"].ends}))
    assert neighbors(Expected(INTERNET, one_way), "T1a") == ["T1c"]


PAIR = """
    nodes:
      A: {{as: 1, announce: [203.0.113.0/24], agent: {{bgp: {{neighbors: [{}]}}}}}}
      B: {{as: 2, agent: {{bgp: {{neighbors: [{}]}}}}}}
    links: [[A, B]]
"""


@pytest.mark.parametrize(
    ("at_a", "at_b", "is_up"),
    [
        ("{passive: true}", "{max_prefixes: 2}", True),
        ("", "{max_prefixes: 1, import: [{action: reject}]}", False),
        ("{enabled: false}", "", False),
    ],
)
def test_settings_that_keep_a_session_down(plan_of, at_a, at_b, is_up):
    expected = Expected(plan_of(PAIR.format(at_a, at_b)))
    assert (neighbors(expected, "A"), via(expected, "B")) == ((["B"], ["A"]) if is_up else ([], None))


def test_sessions_are_held_against_those_found(plan_of, monkeypatch):
    plan = plan_of(PAIR.format("", ""))

    def lines(expected, *found):
        monkeypatch.setattr(checks.sessions, "daemon_state", lambda node, host: DaemonState(found))
        return list(checks.bgp_sessions(expected, plan.nodes["A"], None))

    up, bfd = Session("BGP", "10.0.1.2", True, "Established"), Session("BFD", "10.0.1.2", True, "Up")
    healthy, what = Expected(plan), "BGP session with B at 10.0.1.2"
    assert lines(healthy, up, bfd) == []
    assert lines(healthy, up) == [f"A: BFD for the {what}: expected Up, found none"]
    assert lines(healthy, replace(up, is_up=False, state="Idle")) == [
        f"A: {what}: expected Established, found Idle"
    ]
    assert lines(Expected(plan, cut(plan, "A-B")), up, replace(up, peer="10.9.9.9")) == [
        f"A: {what}: expected down, found Established",
        "A: BGP session with 10.9.9.9: expected none, found Established",
    ]


def test_the_time_to_converge_allows_for_the_hold_time(plan_of):
    slow = plan_of("agent: {bgp: {hold_time: 90}}\nnodes: {A: {as: 1}, B: {as: 1}}\nlinks: [[A, B]]")
    assert seconds_to_converge(slow) > 3 * 90


def gadget(plan_of, *ring):
    """Each router prefers the path through the next one to its own link to O, but no longer path."""
    lines = ["nodes:", "  O: {as: 100, announce: [203.0.113.0/24]}"]
    pairs = list(zip(ring, [*ring[1:], ring[0]], strict=True))
    for number, (name, liked) in enumerate(pairs, 1):
        rules = '[{prefix: 203.0.113.0/24, as_path: "^[0-9]+ 100$", local_pref: 200}, {action: reject}]'
        lines += [
            f"  {name}: {{as: {number}, agent: {{bgp: {{neighbors: [{{node: {liked}, import: {rules}}}]}}}}}}"
        ]
    links = [*(("O", name) for name in ring), *pairs[: len(ring) if ring[2:] else 1]]
    return plan_of("\n".join([*lines, "links:", *(f"  - [{one}, {other}]" for one, other in links)]))


def test_either_stable_state_of_a_disagreement_is_right_but_no_mixture(plan_of):
    expected = Expected(gadget(plan_of, "A", "B"))
    assert not expected.oscillations
    assert mismatches(expected, A="A-B", B="O-B") == []
    assert mismatches(expected, A="O-A", B="A-B") == []
    assert len(mismatches(expected, A="O-A", B="O-B")) == 1
    assert len(mismatches(expected, A="A-B", B="A-B")) == 1


def test_policies_with_no_stable_state_are_named_as_an_oscillation(plan_of):
    plan = gadget(plan_of, "A", "B", "C")
    expected = Expected(plan)
    assert list(checks.stable_state(expected, plan.nodes["A"], None)) == [
        "203.0.113.0/24 oscillates at A, B, C: BGP's policies allow no stable choice of routes."
    ]
    assert mismatches(expected, A="O-A", B="O-B", C="O-C") == []
    assert not Expected(plan, cut(plan, "A-B")).oscillations


FAN = """
    nodes:
      R: {{as: 1, daemon: {}, agent: {{bgp: {{multipath: 2}}}}}}
      X: {{as: 2, announce: [203.0.113.0/24]}}
      Y: {{as: 3, announce: [203.0.113.0/24]}}
    links:
      - {{name: a, nodes: [R, X]}}
      - {{name: b, nodes: [R, X]}}
      - {{name: c, nodes: [R, X]}}
      - {{name: other, nodes: [R, Y]}}
"""


def test_multipath_may_take_any_equal_paths_beside_the_best(plan_of):
    agent, bird = (Expected(plan_of(FAN.format(daemon))) for daemon in ("agent", "bird"))
    right = {
        links for links in ("a", "a b", "a c", "a b c", "b c", "a other") if not mismatches(agent, R=links)
    }
    assert right == {"a b", "a c"}
    assert mismatches(bird, R="a other") == []


def test_the_second_path_is_the_backup():
    expected = Expected(INTERNET)
    west, east = hop(INTERNET, "Bank", "West-Bank"), hop(INTERNET, "Bank", "East-Bank")
    assert expected.routes("Bank")[SHOP].hops == {west}
    assert expected.protection.choices("Bank", SHOP) == [east]
    assert expected.protection.may_back_up("Bank", SHOP, east)
    assert not expected.protection.may_back_up("West", HOME, hop(INTERNET, "West", "West-Bank"))


BORDERS = """
    nodes:
      O: {}
      A: {agent: {redistribute: [ospf, rip]}}
      B: {agent: {redistribute: [ospf, rip]}}
      R: {protocol: rip}
    links:
      - [O, A]
      - [O, B]
      - [A, R]
      - [B, R]
      - {name: lan, nodes: [R], subnet: 203.0.113.0/24}
"""


def test_two_borders_keep_their_own_route_and_feed_none_back(plan_of):
    plan = plan_of(BORDERS)
    expected = Expected(plan)
    assert [via(expected, name) for name in "OAB"] == [["A", "B"], ["R"], ["R"]]
    assert via(Expected(plan, cut(plan, "A-R")), "A") == ["O"]
    assert [via(Expected(plan, cut(plan, "lan")), name) for name in "OAB"] == [None, None, None]
    assert len(mismatches(expected, A="O-A")) >= 1


@pytest.mark.parametrize(("sources", "is_unnoticed"), [("rip", True), ("ospf", False)])
def test_a_rip_neighbour_with_nothing_to_offer_need_not_be_listed(plan_of, sources, is_unnoticed):
    border = f"B: {{daemon: frr, agent: {{redistribute: [{sources}]}}}}"
    plan = plan_of(f"nodes: {{O: {{}}, {border}, R: {{protocol: rip}}}}\nlinks: [[O, B], [B, R]]")
    assert [Expected(plan).may_go_unnoticed(end) for end in plan.links["B-R"].ends] == [is_unnoticed, False]

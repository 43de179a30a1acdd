"""FRR's BGP and its several protocols. tests/interop/test_imports.py compares such labs with FRR itself."""

import random
from ipaddress import IPv4Network
from itertools import product

import pytest

from router_agent.core.addresses import Prefix, dotted
from router_lab.importers.linux.frr_policy import Policies
from router_lab.importers.linux.frr_text import Statement
from router_lab.topology.families import Family
from tests.unit.importers.frr_labs import LABS, kathara_files
from tests.unit.importers.results import differences, neighbor, noted

A = "router bgp 1\nno bgp ebgp-requires-policy\nneighbor 10.1.0.2 remote-as 2\n"
B = "router bgp 2\nno bgp ebgp-requires-policy\nneighbor 10.1.0.1 remote-as 1\n"


@pytest.fixture
def lab(imported):
    def lab(links, configurations, as_is=False):
        files = kathara_files(links, configurations)
        result = imported("lab.conf", files.pop("lab.conf"), files, as_is)
        assert result.plan.warnings == ()
        return result

    return lab


@pytest.fixture
def peers(lab):
    """a in AS 1 and b in AS 2 share 10.1.0.0/24. a has 10.2.0.0/24, and b 10.3.0.0/24."""
    return lambda a="", b="": lab("ab a b", {"a": A + a, "b": B + b})


def texts(values):
    return list(map(str, values))


@pytest.mark.parametrize("name", LABS)
def test_the_meaning_is_kept(lab, name):
    assert differences(lab(*LABS[name])) == ""


def test_a_peer_group_gives_what_the_neighbour_does_not_state(lab):
    a = """router bgp 1
        neighbor UP peer-group
        neighbor UP remote-as external
        neighbor UP password hunter2
        neighbor UP timers 3 9
        neighbor UP maximum-prefix 50
        neighbor UP route-map ALL in
        neighbor UP route-map ALL out
        neighbor 10.1.0.2 peer-group UP
        neighbor 10.1.0.2 route-map BETTER in
        route-map ALL permit 10
        route-map BETTER permit 10
        set local-preference 150
    """
    result = lab("ab", {"a": a, "b": B + "neighbor 10.1.0.1 password hunter2"})
    own, bgp = neighbor(result, "a", "b"), result.plan.nodes["a"].bgp
    assert (own.password, own.local_pref, own.max_prefixes, own.export) == (b"hunter2", 150, 50, ())
    assert (bgp.keepalive_interval, bgp.hold_time, result.verdict) == (3, 9, "kept")
    assert not noted(result, "hunter2")


@pytest.mark.parametrize(
    ("header", "rejects"), [("", True), ("frr defaults datacenter", False), ("frr version 7.2", False)]
)
def test_ebgp_passes_nothing_without_a_policy(lab, header, rejects):
    result = lab("ab", {"a": f"{header}\nrouter bgp 1\nneighbor 10.1.0.2 remote-as 2", "b": B})
    own = neighbor(result, "a", "b")
    assert [rule.action for rule in own.import_ + own.export] == ["reject"] * 2 * rejects


@pytest.mark.parametrize(
    "a",
    [
        "neighbor 10.1.0.2 shutdown",
        "no bgp default ipv4-unicast",
        "neighbor 10.1.0.2 remote-as 3",
        "neighbor 10.1.0.2 password mine",
    ],
)
def test_a_session_that_stays_down_is_switched_off(peers, a):
    result = peers(a)
    assert (neighbor(result, "a", "b").enabled, neighbor(result, "b", "a").enabled) == (False, False)
    assert (result.verdict, noted(result, "stays down", "a-b")) == ("kept", True)


@pytest.mark.parametrize(("check", "announced"), [("", []), ("no bgp network import-check", ["8.0.0.0/8"])])
def test_a_network_needs_a_route_unless_the_check_is_off(peers, check, announced):
    a = f"{check}\nnetwork 10.2.0.0/24\nnetwork 9.0.0.0/8\nnetwork 8.0.0.0/8\nip route 9.0.0.0/8 blackhole"
    result = peers(a)
    bgp = result.plan.nodes["a"].bgp
    assert (texts(bgp.networks), texts(bgp.announce)) == (["10.2.0.0/24"], ["9.0.0.0/8", *announced])
    assert (result.plan.nodes["b"].bgp.networks, result.verdict) == ((), "kept")


POLICY = "neighbor 10.1.0.2 route-map M in\nroute-map M permit 10\n"


@pytest.mark.parametrize(
    ("a", "b", "named"),
    [
        ("neighbor 10.1.0.2 weight 5", "", '"neighbor weight" (a); --as-is keeps it'),
        ("bgp always-compare-med", "", '"bgp always-compare-med"'),
        ("no neighbor 10.1.0.2 send-community", "", '"no neighbor send-community"'),
        ("aggregate-address 10.0.0.0/8 as-set", "", '"aggregate-address 10.0.0.0/8"'),
        ("redistribute connected route-map M", "", '"redistribute connected"'),
        ("neighbor 10.1.0.2 ttl-security hops 1", "", "TTL security on one side"),
        ("neighbor 10.9.9.9 remote-as 9", "", "no router answers"),
        ("address-family l2vpn evpn\nadvertise-all-vni", "", "address family l2vpn evpn"),
        (POLICY + "set weight 5", "", 'route map with "set weight 5"'),
        (POLICY + "on-match next", "", 'route map with "on-match next"'),
        (POLICY + "set as-path prepend 1", "", "prepending"),
        (
            POLICY + "match community C\nbgp community-list standard C permit 1:1 1:2",
            "",
            'community list "C"',
        ),
        ("network 10.3.0.0/24", "network 10.3.0.0/24", "no route of its own"),
        ("no bgp network import-check\nnetwork 10.3.0.0/25", "network 10.3.0.0/24", "discards the packets"),
        ("ip route 9.0.0.0/8 10.1.0.2 100", "", "gives way to those of every protocol"),
    ],
)
def test_what_a_lab_cannot_say_is_a_difference(peers, a, b, named):
    assert named in differences(peers(a, b))


def internal(*peers):
    return "router bgp 1\n" + "".join(f"neighbor {peer} remote-as 1\n" for peer in peers)


def test_ibgp_between_other_addresses_is_a_difference(lab):
    ospf = "router ospf\nnetwork 0.0.0.0/0 area 0\n"
    result = lab("ab bc", {"a": ospf + internal("10.2.0.3"), "b": ospf, "c": ospf + internal("10.1.0.1")})
    assert "runs between other addresses of its routers (a-c)" in differences(result)
    assert neighbor(result, "a", "c").enabled


def test_a_next_hop_that_no_route_leads_to_is_a_difference(lab):
    result = lab("ab ac", {"a": A + "neighbor 10.2.0.3 remote-as 1", "b": B, "c": internal("10.2.0.1")})
    assert "next hop in another AS (a)" in differences(result)
    assert not neighbor(result, "a", "c").next_hop_self


def test_the_loopbacks_that_the_lab_adds_are_in_the_order_of_the_router_ids(lab):
    ids = {"a": "9.9.9.9", "b": "1.1.1.1", "c": "5.5.5.5"}
    result = lab("abc", {name: f"router bgp 1\nbgp router-id {ids[name]}" for name in ids})
    in_the_lab = {name: dotted(result.plan.nodes[name].routing.router_id) for name in ids}
    assert (sorted(ids, key=in_the_lab.get), result.verdict) == (["b", "c", "a"], "kept")


def test_redistribution_that_a_lab_would_widen_is_a_difference(lab):
    ospf, rip = "router ospf\nnetwork 10.1.0.0/24 area 0\n", "router rip\nnetwork 10.2.0.0/24\n"
    result = lab("ab bc", {"a": ospf, "b": ospf + "redistribute connected\n" + rip, "c": rip})
    assert "connected routes are redistributed into rip too (b)" in differences(result)
    assert [node.protocols for node in result.plan.routers] == [["ospf"], ["ospf", "rip"], ["rip"]]


def test_as_is_gives_each_router_its_as(lab):
    result = lab("ab a b", {"a": A, "b": B}, as_is=True)
    assert (list(result.plan.autonomous_systems), result.verdict) == ([1, 2], "kept")
    assert [node.routing for node in result.plan.routers] == [None, None]


RANGES = ["10.0.0.0/8 le 32", "10.1.0.0/16", "10.1.0.0/16 ge 24", "10.0.0.0/8 ge 16 le 24", "any"]
ROUTES = list(
    product(["9.0.0.0/8", "10.0.0.0/8", "10.1.0.0/16", "10.1.1.0/24", "10.1.1.0/25"], [False, True])
)


def permits(entries, prefix):
    for verdict, text in entries:
        within, *bounds = text.replace("any", "0.0.0.0/0 le 32").split()
        block, stated = IPv4Network(within), dict(zip(bounds[::2], map(int, bounds[1::2]), strict=True))
        lengths = stated.get("ge", block.prefixlen), stated.get("le", 32 if stated else block.prefixlen)
        if prefix.subnet_of(block) and lengths[0] <= prefix.prefixlen <= lengths[1]:
            return verdict == "permit"
    return False


@pytest.mark.parametrize("seed", range(30))
def test_one_list_of_rules_decides_as_the_chain_of_filters_does(seed):
    chance, verdicts = random.Random(seed), ["permit", "permit", "deny"]
    lists = {name: [(chance.choice(verdicts), each) for each in chance.sample(RANGES, 3)] for name in "PQR"}
    entries = [(chance.choice(verdicts), chance.choice("QRU"), chance.random() < 0.4) for _ in range(4)]
    lines = [((), f"ip prefix-list {name} {' '.join(entry)}") for name in lists for entry in lists[name]]
    lines.append(((), "bgp community-list standard C permit 1:1"))
    for number, (verdict, name, wants_mark) in enumerate(entries, 1):
        inner = [
            f"match ip address prefix-list {name}",
            f"set metric {number}",
            *["match community C"] * wants_mark,
        ]
        lines += [(("route-map", "M", verdict, str(number)), line) for line in inner]
    statements = [Statement(block, tuple(line.split()), line) for block, line in lines]
    rules = Policies(statements, 1, Family.IPV4).rules({"prefix-list": "P", "route-map": "M"})
    for text, is_marked in ROUTES:
        matching = (
            number if verdict == "permit" else None
            for number, (verdict, name, wants_mark) in enumerate(entries, 1)
            if permits(lists.get(name, []), IPv4Network(text)) and (is_marked or not wants_mark)
        )
        expected = next(matching, None) if permits(lists["P"], IPv4Network(text)) else None
        action = next(
            action
            for match, action in rules
            if (not match.prefixes or any(each.holds(Prefix.parse(text)) for each in match.prefixes))
            and (is_marked or not match.community)
        )
        assert (action.accepts, action.med) == (expected is not None, expected)

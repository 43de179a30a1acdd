"""Changing any key of a topology changes what a node gets, or is refused, or draws a warning."""

import json
import tomllib
from dataclasses import replace

import pytest

from router_agent.config import parse_settings
from router_agent.config.effects import config_warnings
from router_agent.config.schema import stated_keys
from router_lab.errors import InputError
from router_lab.topology import Daemon, Provider, load_plan
from router_lab.topology.bgp_settings import END_KEYS, SET_BESIDE_AGENT, SET_BY_THE_LAB
from tests.daemon_files import daemon_file
from tests.unit.settings.keys import (
    AGENT,
    BGP,
    LINK,
    MACHINE,
    NODE,
    both_ways,
    keys_of_schema,
    warned_key,
    with_keys,
)

# The first link is the one that is tried, and A is the node.
KINDS = {
    "cable": [{"nodes": {"A": {}, "B": {}}}, {"nodes": ["B", "C"]}],
    "switch": [{"nodes": {"A": {}, "B": {}, "C": {}}}],
    "passive": [{"nodes": {"A": {}, "B": {}}, "passive": True}, {"nodes": ["B", "C"]}],
    "client-facing": [{"nodes": {"A": {}, "C": {}}}, {"nodes": ["A", "B"]}],
    "unrouted": [{"nodes": {"A": {}, "B": {}}, "routed": False}, {"nodes": ["A", "B", "C"]}],
}
QUICK = {"ospf": ("agent", "frr", "custom", "none"), "rip": ("bird",), "gossip": ()}
RUNS = [
    pytest.param(protocol, runs, marks=[pytest.mark.slow] * (runs not in QUICK[protocol]))
    for protocol in QUICK
    for runs in (*Daemon, "client")
    if protocol != "gossip" or runs not in (Daemon.FRR, Daemon.BIRD)
]
RUNS += [pytest.param(protocol, Daemon.FRR, marks=pytest.mark.slow) for protocol in ("isis", "none")]


def prefixed(prefix, rows):
    """The agent's keys under an `agent` of a topology, where an interface must be named."""
    found = {}
    for key, (first, second, *needs) in rows.items():
        needed = {"interfaces.*.name": "eth1"} if key.startswith("interfaces") else {}
        needed |= needs[0] if needs else {}
        found[prefix + key] = first, second, {prefix + other: value for other, value in needed.items()}
    return found


SHARED, OWN = prefixed("agent.", AGENT), prefixed("nodes.*.agent.", AGENT)
OF_AN_INTERFACE = {key: row for key, row in OWN.items() if ".interfaces." in key}
OF_BGP = {
    "nodes.*.as": (1, 9),
    "nodes.*.announce": ("8.0.0.0/8", "9.0.0.0/8"),
    "nodes.*.route_reflector": (False, True),
    "links.*.relationship": (None, "peers"),
    "links.*.relationship.customer": ("A", "B"),
    "links.*.relationship.provider": ("A", "B"),
    "links.*.ibgp": (False, True),
    "links.*.nodes.*.protocol": (None, "none", {"links.*.protocol": "ospf"}),
    **{f"links.*.nodes.*.{key}": (1, 2) for key in END_KEYS},
}
OF_IPV6 = {
    "families": (["ipv6"], ["ipv4", "ipv6"]),
    "nodes.*.loopback6": ("2001:db8::1", "2001:db8::2"),
    "links.*.subnet6": ("2001:db8:8::/64", "2001:db8:9::/64"),
    "links.*.virtual_address6": ("2001:db8:0:1::8", "2001:db8:0:1::9"),
    "links.*.unnumbered": (False, True),
    "links.*.nodes.*.address6": ("2001:db8::8", "2001:db8::9"),
}
_LINKED = {"ospf.virtual_links.*.area": 1, "ospf.virtual_links.*.router_id": "10.255.0.2"}
OF_AREAS = {
    "default_originate_always": (False, True, {"default_originate": True}),
    "ospf.authentication_trailer": (False, True),
    "protection.tunnels": (False, True),
    "ospf.areas.*.nssa": (False, True, {"ospf.areas.*.id": 1}),
    "ospf.areas.*.ranges": (["10.0.0.0/8"], ["10.0.0.0/9"], {"ospf.areas.*.id": 1}),
    "ospf.virtual_links.*.area": (1, 2, _LINKED),
    "ospf.virtual_links.*.router_id": ("10.255.0.2", "10.255.0.3", _LINKED),
}
SHARED_AREAS, OWN_AREAS = prefixed("agent.", OF_AREAS), prefixed("nodes.*.agent.", OF_AREAS)
PLANNED = {*(f"bgp.{key}" for key in SET_BESIDE_AGENT), *(f"bgp.neighbors.*.{key}" for key in SET_BY_THE_LAB)}
UNDER_AGENT = {
    key: (
        first,
        second,
        {other: value for need in needs for other, value in need.items() if other not in PLANNED},
    )
    for key, (first, second, *needs) in BGP.items()
    if key not in PLANNED
} | {
    "bgp.neighbors.*.node": ("B", "C", {"bgp.neighbors.*.med": 5}),
    "bgp.neighbors.*.link": ("A-B", "other", {"bgp.neighbors.*.med": 5}),
}
SHARED_BGP, OWN_BGP = prefixed("agent.", UNDER_AGENT), prefixed("nodes.*.agent.", UNDER_AGENT)
BESIDE_THE_LINKS = {"cable": NODE | SHARED | OF_AN_INTERFACE, "passive": OWN}


def load(folder, data):
    (folder / "net.yml").write_text(json.dumps(data, indent=0))
    return load_plan(folder / "net.yml")


def what_the_nodes_get(plan):
    """Not the plan's own word on costs and the like, which count only if they reach a daemon's file."""
    bare = {name: replace(node, routing=None) for name, node in plan.nodes.items()}
    files = [daemon_file(plan, node.name) for node in plan.routers if node.routing]
    addresses = [
        (node.loopback, [own.address for own in node.interfaces])
        for view in plan.views
        for node in view.nodes.values()
    ]
    judged_as = plan.protocol if files else None
    return (
        files,
        plan.name,
        judged_as,
        bare,
        plan.links,
        plan.as_json()["links"],
        addresses,
        plan.reachability,
        plan.judged_by,
    )


def is_silent(folder, base, key, row):
    """Whether the key's two values give the same lab, with no word of it."""
    plans = []
    for keys in both_ways(key, row):
        try:
            plans.append(load(folder, with_keys(base, keys, names="AB")))
        except InputError:
            return False
        word = "relationship" if ".relationship." in key else warned_key(key).rpartition(".")[2]
        if any(f'{word}" has no' in line or '"agent" has no' in line for line in plans[-1].warnings):
            return False
    return what_the_nodes_get(plans[0]) == what_the_nodes_get(plans[1])


def test_every_key_of_the_schema_is_tried():
    tried = {*SHARED, *OWN, *LINK, *NODE, *MACHINE, *OF_IPV6, *OF_BGP, *SHARED_BGP, *OWN_BGP}
    tried |= {*SHARED_AREAS, *OWN_AREAS}
    tried |= {"agent.families", "nodes.*.agent.families"}  # which are refused
    tried |= {"costs.*.*", "demands"}  # below, and in tests/unit/whatif
    assert tried == keys_of_schema("topology") | {"links.*.relationship"}


@pytest.mark.parametrize("internal", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "daemon", [pytest.param(each, marks=[pytest.mark.slow] * (each is not Daemon.AGENT)) for each in Daemon]
)
def test_no_bgp_key_is_ignored_in_silence(key_files, daemon, internal):
    lab = {
        "nodes": {"A": {"as": 1, "daemon": daemon}, "B": {"as": 1 if internal else 2}, "C": {"as": 3}},
        "links": [{"nodes": {"A": {}, "B": {}}}, {"name": "other", "nodes": ["A", "C"]}],
    } | ({"program": "one"} if daemon is Daemon.CUSTOM else {})
    rows = OF_BGP | (OWN_BGP if internal else SHARED_BGP)
    assert [key for key, row in rows.items() if is_silent(key_files, lab, key, row)] == []


@pytest.mark.parametrize("gateway", ["first", "vrrp"])
def test_no_ipv6_key_is_ignored_in_silence(key_files, gateway):
    lab = {"families": ["ipv4", "ipv6"], "nodes": {"A": {}, "B": {}}}
    lab["links"] = [{"nodes": {"A": {}, "B": {}}, "gateway": gateway}]
    assert [key for key, row in OF_IPV6.items() if is_silent(key_files, lab, key, row)] == []


@pytest.mark.parametrize("families", [["ipv4"], ["ipv4", "ipv6"]], ids=str)
@pytest.mark.parametrize("daemon", [Daemon.AGENT, Daemon.FRR, Daemon.BIRD])
def test_no_key_of_the_areas_is_ignored_in_silence(key_files, daemon, families):
    links = [{"nodes": ["A", "B", "C"], "area": area} for area in range(3)]
    lab = {"families": families, "daemon": daemon, "nodes": {"A": {}, "B": {}, "C": {}}, "links": links}
    assert [key for key, row in OWN_AREAS.items() if is_silent(key_files, lab, key, row)] == []


@pytest.mark.parametrize(("protocol", "runs"), RUNS)
def test_no_routing_key_is_ignored_in_silence(key_files, protocol, runs):
    node = {"role": runs} if runs == "client" else {}
    lab = {"protocol": protocol, "nodes": {"A": node, "B": {}, "C": {"role": "client"}}}
    lab |= {} if runs == "client" else {"daemon": runs}
    lab |= {"program": "one"} if runs is Daemon.CUSTOM else {}
    silent = []
    for kind, links in KINDS.items():
        rows = LINK | BESIDE_THE_LINKS.get(kind, {})
        for key, row in rows.items():
            if is_silent(
                key_files, lab | {"links": [link | {"capacity_mbps": 10} for link in links]}, key, row
            ):
                silent.append(f"{key} on {kind}")
    assert silent == []


@pytest.mark.parametrize("protocol", ["ospf", "rip", "gossip", "isis"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_entry_of_costs_does_just_what_the_cost_of_that_end_does(tmp_path, protocol, kind):
    first, *others = KINDS[kind]
    lab = {"protocol": protocol, "nodes": {"A": {}, "B": {}, "C": {"role": "client"}}}
    lab["links"] = [first | {"name": "tried"}, *others]
    at_the_end = load(tmp_path, with_keys(lab, {"links.*.nodes.*.cost": 7}, names="A"))
    in_costs = load(tmp_path, lab | {"costs": {"tried": {"A": 7}}})
    assert what_the_nodes_get(in_costs) == what_the_nodes_get(at_the_end)
    assert len(in_costs.warnings) == len(at_the_end.warnings)


@pytest.mark.parametrize("provider", Provider)
def test_a_machine_key_takes_effect_or_warns_as_the_provider_has_it(tmp_path, provider):
    nodes = {name: {"ansible_host": name} if provider is Provider.SSH else {} for name in "AB"}
    base = {"provider": provider, "nodes": nodes, "links": [{"nodes": {"A": {}, "B": {}}}]}
    for key, (*values, users) in MACHINE.items():
        hosts = (
            {"hosts": {"h1": {"address": "192.0.2.7"}, "h2": {}}}
            if "host" in key.split(".") or key.startswith("hosts")
            else {}
        )
        files = [
            with_keys(base | hosts, {key: value}, names=["h1" if key.startswith("hosts") else "A"])
            for value in values
        ]
        try:
            first, second = (load(tmp_path, data) for data in files)
        except InputError:
            assert provider is Provider.SSH, key
            continue
        if provider in users:
            assert replace(first, warnings=()) != replace(second, warnings=()), key
            assert not any(f'"{key.rpartition(".")[2]}"' in line for line in first.warnings), key
        else:
            named = "hosts" if key.startswith("hosts") else key.rpartition(".")[2]
            assert any(f'"{named}" has no effect' in line for line in first.warnings), key


@pytest.mark.parametrize("protocol", ["ospf", "rip", "gossip"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_agent_finds_nothing_to_warn_of_in_the_file_that_the_lab_writes(tmp_path, protocol, kind):
    nodes = {"A": {}, "B": {}, "C": {"role": "client"}}
    plan = load(tmp_path, {"protocol": protocol, "nodes": nodes, "links": KINDS[kind]})
    data = tomllib.loads(daemon_file(plan, "A"))
    assert config_warnings(parse_settings(data), stated_keys(data)) == []

"""Whatever a source says, the result is a topology that the lab accepts, or a message."""

import json
from contextlib import suppress

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from router_lab import project
from router_lab.errors import InputError
from router_lab.importers import import_topology
from router_lab.topology import load_plan
from tests.labs import routerlab

quick = settings(
    max_examples=30, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
NAMES = ["a", "A", "no", "010", "all", "x y", "ü", "{{x}}", "~", "w" * 50, "null"]
ADDRESSES = st.sampled_from(["10.0.0.1/24", "10.0.0.0/24", "10.0.0.2/30", "10.0.0.1/32", "127.0.0.1/8", "9"])
OSPF = st.fixed_dictionaries(
    {},
    optional={
        "ospf.area": st.integers(0, 2),
        "ospf.cost": st.integers(-1, 70000),
        "ospf.priority": st.sampled_from([0, 0, 300]),
        "ospf.passive": st.booleans(),
        "ospf.network_type": st.sampled_from(["point-to-point", "point-to-multipoint", "non-broadcast"]),
        "ipv4": ADDRESSES,
        "ipv6": st.sampled_from(["fd00::1/64", "fd00::/64", "fd00::2/127", "fe80::1/64", "::1/128", True]),
    },
)
NODE = st.fixed_dictionaries(
    {},
    optional={
        "role": st.sampled_from(["host", "bridge", "router"]),
        "ospf.area": st.integers(0, 2),
        "loopback.ipv4": st.sampled_from(["10.0.0.1", "10.1.0.1/32", "224.0.0.1"]),
        "module": st.sampled_from([[], ["ospf"]]),
    },
)
END = st.builds(lambda node, more: {"node": node, **more}, st.sampled_from(NAMES), OSPF)
LINK = st.fixed_dictionaries(
    {"interfaces": st.lists(END, min_size=1, max_size=4)},
    optional={
        "name": st.sampled_from(NAMES),
        "bandwidth": st.integers(0, 10**12),
        "role": st.just("external"),
        "unnumbered": st.booleans(),
    },
)


@quick
@given(st.fixed_dictionaries(dict.fromkeys(NAMES[1:], NODE)), st.lists(LINK, max_size=8))
def test_any_well_formed_network_becomes_a_valid_topology(imported, nodes, links):
    text = json.dumps({"nodes": {"a": {}, **nodes}, "links": links})
    result = imported("n.yml", text)
    assert len(result.plan.nodes) == 1 + sum(node.get("role") != "bridge" for node in nodes.values())
    assert imported("n.yml", text).text == result.text


WORDS = st.sampled_from(
    [
        "nodes",
        "links",
        "groups",
        "members",
        "topology",
        "endpoints",
        "kinds",
        "kind",
        "exec",
        "binds",
        "addressing",
        "prefix",
        "ipv4",
        "a",
        "a-a",
        "a:1",
        "interfaces",
        "node",
        "module",
        "group",
        "name",
        "id",
        "1",
        "ospf",
        "loopback",
    ]
)
JUNK = st.recursive(
    st.none() | WORDS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner), max_leaves=8
)


@quick
@given(st.dictionaries(WORDS, JUNK), JUNK, JUNK)
def test_no_shape_of_yaml_gives_a_traceback(imported, rest, node, link):
    network = rest | {"nodes": {"a": node}, "links": [link]}
    for source in network, {"topology": network}:
        with suppress(InputError):
            assert imported("n.yml", json.dumps(source)).plan.nodes


@pytest.mark.parametrize(
    ("source", "graph"),
    [
        ("ring:6", nx.cycle_graph(6)),
        ("GRID:3x4", nx.grid_2d_graph(3, 4)),
        ("leaf-spine:4x2", nx.complete_bipartite_graph(4, 2)),
    ],
)
def test_generators_give_their_shapes(source, graph):
    plan = import_topology(source).plan
    assert nx.is_isomorphic(nx.Graph([end.node for end in link.ends] for link in plan.links.values()), graph)
    assert len({node.position for node in plan.routers}) == len(graph)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("ring:2", "at least 3"),
        ("grid:3", "ROWSxCOLUMNS"),
        ("grid:99999x99999", "at most 20,000 nodes"),
        ("topohub:sndlib/gent", 'Did you mean "sndlib/geant"'),
        ("topohub:../__init__", "has no network"),
    ],
)
def test_a_wrong_name_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        import_topology(source)


@pytest.mark.parametrize(("name", "size"), [("abilene", (11, 14)), ("geant", (22, 36))])
def test_the_examples_are_the_networks_of_topohub(name, size):
    plan = load_plan(project.ROOT / f"inventory/examples/{name}.yml")
    assert (len(plan.nodes), len(plan.links)) == size
    assert all(node.position for node in plan.routers)


def test_a_file_adds_to_its_base(tmp_path):
    path = tmp_path / "net.yml"
    path.write_text("base: ring:3\nnodes: {C1: {role: client}, R2: {daemon: none}}\nlinks:\n- [R1, C1]\n")
    plan = load_plan(path)
    assert list(plan.links) == ["R1-C1", "R1-R2", "R2-R3", "R3-R1"]
    assert (plan.nodes["R2"].routing, plan.nodes["R1"].position) == (None, (0, 3))
    path.write_text("name: x\nbase: ring\n")
    with pytest.raises(InputError, match=r"net.yml:2: base:"):
        load_plan(path)


def test_the_command_prints_only_the_topology_on_standard_output(tmp_path):
    done = routerlab("import", "topohub:sndlib/geant", "--name", "europe")
    (tmp_path / "net.yml").write_text(done.stdout)
    assert load_plan(tmp_path / "net.yml").name == "europe"
    assert "left out: link lengths" in done.stderr
    failed = routerlab("import", tmp_path / "absent.gml")
    assert (failed.returncode, failed.stdout) == (1, "")
    assert "absent.gml: cannot be read" in failed.stderr

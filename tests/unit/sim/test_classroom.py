"""The textbook's distance vector and Dijkstra's table, against the figures that classes are taught."""

import random

import pytest
import yaml

from router_agent.core.settings import RoutingProtocol
from router_lab.scenarios import random_scenario
from router_lab.sim import Setup, simulate
from router_lab.sim.setup import adjusted
from router_lab.sim.textbook import textbook_settings
from router_lab.topology import load_plan
from tests.unit.sim.test_sim import random_topology

LINE = "inventory/lessons/5-line/topology.yml"


@pytest.fixture
def network(written):
    """From the links' costs, such as ab=2."""

    def network(**costs):
        links = [{"name": name, "nodes": list(name[:2]), "cost": cost} for name, cost in costs.items()]
        nodes = sorted({node for link in links for node in link["nodes"]})
        return written("net.yml", yaml.safe_dump({"nodes": nodes, "links": links}))

    return network


def distances(run, destination):
    """After each round of the last step, every router's distance. None is infinity."""
    (prefix,) = (prefix for prefix, name in run["destinations"].items() if name == destination)
    now, rows = dict.fromkeys(run["routers"]), []
    for step in run["steps"]:
        rows = []
        for each in step["rounds"]:
            changes = (change for change in each["changes"] if change["destination"] == prefix)
            now |= {change["router"]: change["entry"] and change["entry"]["metric"] for change in changes}
            rows.append(tuple(now.values()))
    return rows


def test_three_routers_learn_their_vectors_in_one_exchange(sim, network):
    run = sim.json("-i", network(xy=2, yz=1, xz=7), "--textbook")
    assert distances(run, "x") == [(0, 2, 7), (0, 2, 3), (0, 2, 3)]
    assert distances(run, "z") == [(7, 1, 0), (3, 1, 0), (3, 1, 0)]
    heard_from_z = [
        {run["destinations"][prefix]: distance for prefix, distance in heard["distances"].items()}
        for each in run["steps"][0]["rounds"][1:]
        for heard in each["vectors"]
        if (heard["router"], heard["neighbor"], heard["cost"]) == ("x", "z", 7)
    ]
    assert heard_from_z == [{"x": 7, "y": 1}, {"x": 3}]


@pytest.mark.parametrize(
    ("cost", "flags", "rows"),
    [
        (1, [], [(1, 5), (1, 2)]),
        (60, [], [*((6 + n - n % 2, 5 + n + n % 2) for n in range(45)), (50, 50), (51, 50)]),
        (60, ["--split-horizon", "poison"], [(60, 5), (60, 50), (51, 50)]),
        (60, ["--order", "z>y, y>z, z>y"], [(6, 5), (6, 5), (6, 7), (8, 7)]),
    ],
    ids=["good news is fast", "bad news is slow", "poisoned reverse", "in a given order"],
)
def test_a_links_cost_changes(sim, network, written, cost, flags, rows):
    scenario = written("faults.yml", f"steps: [{{cost: {{link: xy, cost: {cost}}}}}]")
    found = distances(sim.json("-i", network(xy=4, yz=1, xz=50), scenario, "--textbook", *flags), "x")
    assert [row[1:] for row in found[: len(rows)]] == rows
    assert found[-1] == ((0, 1, 2) if cost == 1 else (0, 51, 50))


@pytest.mark.parametrize(("flags", "infinity"), [([], 16), (["--infinity", 40], 40)])
def test_a_line_counts_to_infinity(sim, network, written, flags, infinity):
    words = "-i", network(ab=1, bc=1, cd=1, de=1), written("faults.yml", "steps: [{cut: ab}]")
    rows = [row[1:] for row in distances(sim.json(*words, "--textbook", *flags), "a")]
    assert rows[:5] == [(3, 2, 3, 4), (3, 4, 3, 4), (5, 4, 5, 4), (5, 6, 5, 6), (7, 6, 7, 6)]
    assert max(filter(None, sum(rows, ()))) == infinity - 1
    assert rows[-1] == (None,) * 4


@pytest.mark.parametrize("seed", range(12))
def test_under_random_faults_the_textbook_ends_at_the_judges_routes(written, seed):
    plan = load_plan(written("net.yml", yaml.safe_dump(random_topology(random.Random(seed)))))
    scenario = random_scenario(plan, 6, seed)
    plan = adjusted(plan, RoutingProtocol.RIP, textbook_settings(plan, scenario))
    for step in simulate(plan, scenario, Setup(lock_step=True, textbook=True)).steps:
        assert (step.action, step.wrong_routes, step.converged_s is None) == (step.action, (), False)


@pytest.mark.parametrize("flags", [["--protocol", "ospf"], ["--protocol", "gossip"], ["--textbook"]])
def test_dijkstras_table_row_by_row(sim, network, flags):
    path = network(uv=2, ux=1, uw=5, vx=2, vw=3, xw=3, xy=1, wy=1, wz=5, yz=2)
    (table,) = sim.json("-i", path, *flags, "--dijkstra", "u", "-d", "z")["steps"][0]["dijkstra"]

    def in_short(row):
        ways = (f"{to}={way['distance']}{''.join(way['previous'])}" for to, way in row["candidates"].items())
        return row["settled"], row["distance"], *row["links"], *row["next_hops"], " ".join(ways)

    assert list(map(in_short, table["rows"])) == [
        ("u", 0, "v=2u w=5u x=1u"),
        ("x", 1, "ux", "x", "v=2u w=4x y=2x"),
        ("v", 2, "uv", "v", "w=4x y=2x"),
        ("y", 2, "xy", "x", "w=3y z=4y"),
        ("w", 3, "wy", "x", "z=4y"),
        ("z", 4, "yz", "x", ""),
    ]


@pytest.mark.parametrize("protocol", ["ospf", "gossip"])
def test_dijkstra_ends_at_the_routers_own_routes_across_switches_and_after_faults(sim, written, protocol):
    steps = "steps: [{cost: {node: R4, link: east, cost: 9}}, {shut: {node: R2, link: west}}, {kill: R1}]"
    run = sim.json(written("faults.yml", steps), "--protocol", protocol, "--dijkstra", "R1")
    prefixes = {name: prefix for prefix, name in run["destinations"].items()}
    for step in run["steps"][:3]:
        (table,), routes = step["dijkstra"], step["tables"]["R1"]
        assert {row["settled"]: (row["distance"], row["next_hops"]) for row in table["rows"]} == {
            name: (route["metric"], [hop["router"] for hop in route["next_hops"]])
            for name in run["routers"]
            for route in [routes[prefixes[name]]]
        }
    assert run["steps"][3]["dijkstra"] == []


def test_dijkstra_takes_the_cheaper_of_parallel_links(sim, network):
    run = sim.json("-i", network(ab1=5, ab2=3, bc=1), "--dijkstra", "a")
    rows = run["steps"][0]["dijkstra"][0]["rows"]
    assert [(row["distance"], row["links"]) for row in rows] == [(0, []), (3, ["ab2"]), (4, ["bc"])]


def test_a_border_router_has_a_table_for_each_area(sim, written):
    path = written("net.yml", "nodes: [A, B, C]\nlinks: [[A, B], {nodes: [B, C], area: 1}]")
    tables = sim.json("-i", path, "--dijkstra", "B", "--dijkstra", "A")["steps"][0]["dijkstra"]
    assert [(each["router"], each["area"], each["rows"][-1]["settled"]) for each in tables] == [
        ("B", "0.0.0.0", "A"),
        ("B", "0.0.0.1", "C"),
        ("A", "0.0.0.0", "B"),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--dijkstra", "A"], "RIP has none. Add --protocol ospf."),
        (["--textbook", "--dijkstra", "a"], '"a" is not a router with a daemon. Did you mean "A"?'),
        (["--compare", "--dijkstra", "A"], "--compare runs every protocol"),
        (["--textbook", "--protocol", "rip"], "--textbook runs an algorithm of its own"),
        (["--textbook", "-d", "AB"], "with --textbook the destinations are routers"),
    ],
)
def test_a_wrong_flag_is_named(sim, words, message):
    assert message in sim.refusal("-i", LINE, *words)

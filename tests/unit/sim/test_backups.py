"""`routerlab sim` forwards as the agent does: by the backup, until the routers have calculated again."""

import pytest

# A's way to B is the direct link, and C is its loop-free alternate. D hangs on C.
NETWORK = """
agent: {bfd: {enabled: true}}
nodes: [A, B, C, D]
links: [{name: AB, nodes: [A, B]}, [B, C], [C, A], {name: CD, nodes: [C, D]}]
"""
B = "10.255.0.2/32"


@pytest.fixture
def words(written):
    return lambda steps: ("-i", written("net.yml", NETWORK), written("faults.yml", steps), "-d", "B")


def ways_of_a(step):
    """Each time at which A's entry for B changes, with the neighbour and whether that is the backup."""
    return [
        (each["time_s"], hop["router"], hop.get("backup", False))
        for each in step["rounds"]
        for change in each["changes"]
        if change["router"] == "A" and change["entry"]
        for hop in change["entry"]["next_hops"]
    ]


def test_a_step_lists_each_tunnel_in_use_and_an_entry_the_ports_that_it_passes(sim):
    lesson = "inventory/lessons/16-repair"
    start, cut = sim.json("-i", f"{lesson}/topology.yml", f"{lesson}/scenario.yml", "-d", "B")["steps"]
    assert start["repairs"] == []
    (repair,) = cut["repairs"]
    assert [repair[key] for key in ("router", "end", "forced_hop", "destinations")] == ["A", "D", None, [B]]
    assert ways_of_a(cut) == [(repair["start_s"], "F", True), (repair["end_s"], "F", False)]
    (hop,) = cut["rounds"][0]["changes"][0]["entry"]["next_hops"]
    assert "".join(node for node, _ in hop["ports"]) == "AFFEED"

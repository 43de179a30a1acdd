"""The agent with FRR and BIRD on every kind of link. All links cost the same, so each must carry routes."""

from types import SimpleNamespace

import pytest

from tests.interop.harness import (
    Agent,
    Bird,
    Capture,
    Frr,
    Settings,
    wait_for,
    wait_for_shortest_paths,
    wait_for_value,
)

SETTINGS = Settings(retransmit=2, opaque=True)
PRIORITIES = {  # the agent's role: the priorities of the agent, FRR and BIRD
    "DR": (9, 0, 0),
    "Backup": (1, 9, 0),
    "DROther": (0, 1, 9),
}


@pytest.fixture(scope="module")
def lab(module_network):
    network = module_network
    agent, frr, bird = routers = [network.node(name) for name in ("agent", "frr", "bird")]
    behind_frr, behind_bird = network.node("behind-frr"), network.node("behind-bird")
    links = {
        "cable to FRR": network.cable(agent, frr),
        "cable to BIRD": network.cable(agent, bird),
        "broadcast cable to FRR": network.cable(agent, frr, network="broadcast"),
        "broadcast cable to BIRD": network.cable(agent, bird, network="broadcast"),
        "point-to-multipoint with FRR": network.switch(behind_frr, frr, network="point-to-multipoint"),
        "point-to-multipoint with BIRD": network.switch(behind_bird, bird, network="point-to-multipoint"),
    }
    for role, priorities in PRIORITIES.items():
        links[role] = network.switch(*routers)
        for node, priority in zip(routers, priorities, strict=True):
            links[role][node].priority = priority
    captures = [Capture(each) for each in agent.interfaces]  # a request or an LSA may leave on any one
    for kind, node in [(Frr, frr), (Bird, bird), (Agent, behind_frr), (Agent, behind_bird)]:
        kind(node, SETTINGS).start()
    Agent(agent, SETTINGS).start()
    yield SimpleNamespace(network=network, agent=agent, links=links, captures=captures)
    for capture in captures:
        capture.stop()


def test_every_adjacency_is_full_at_both_ends(lab):
    for name, link in lab.links.items():
        ours, *others = link.interfaces
        for theirs in others:
            for near, far in [(ours, theirs), (theirs, ours)]:
                wait_for(
                    lambda near=near, far=far: far.address in near.node.daemon.full_neighbors(),
                    f"{near.node} to be Full with {far.node} on {name}",
                )


def test_all_kernels_have_every_shortest_path(lab):
    wait_for_shortest_paths(lab.network)
    assert lab.network.nodes[-1].reaches(lab.network.nodes[-2])


@pytest.mark.parametrize("role", PRIORITIES)
def test_the_agent_takes_its_role_on_a_switch(lab, role):
    def state():
        name = lab.links[role][lab.agent].name
        return next(row["state"] for row in lab.agent.daemon.command("interfaces") if row["name"] == name)

    wait_for_value(state, role, "the election")


def test_names_cross_frr_and_bird(lab):
    def names():
        return {row.get("name") for row in lab.agent.daemon.command("database")} - {None}

    wait_for_value(names, {"agent", "behind-frr", "behind-bird"}, "the agents' names")


def test_tshark_finds_nothing_wrong_in_what_the_agent_sends(lab):
    wait_for_shortest_paths(lab.network)
    fields = "ospf.msg", "ospf.dynhostname", "_ws.expert.severity", "_ws.malformed"

    def sent_so_far():
        ours = f"ospf.srcrouter == {lab.agent.router_id}"
        packets = [packet for capture in lab.captures for packet in capture.tshark(ours, *fields)]
        return any("agent" in names.split(",") for _, names, *_ in packets) and packets

    packets = wait_for(sent_so_far, "the agent to send its name")
    assert {int(kind) for kind, *_ in packets} == {1, 2, 3, 4, 5}
    assert [packet for packet in packets if any(packet[2:])] == []

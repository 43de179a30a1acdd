"""One agent that runs OSPF towards FRR and RIP towards BIRD, and redistributes between them."""

from tests.interop.harness import Agent, Bird, Frr, Settings, wait_for, wait_for_value
from tests.interop.test_agent_control import routerctl

OSPF, RIP = Settings(retransmit=1), Settings(protocol="rip")
POINT_TO_POINT = {"network": "point-to-point", "cost": 10}


def border(*protocols):
    """The border router's keys: OSPF on eth1 and eth2, and these protocols on eth3 and eth4."""
    interfaces = [{"name": "lo"}, *({"name": name, **POINT_TO_POINT} for name in ("eth1", "eth2"))]
    interfaces += [{"name": f"eth{n}", "protocol": protocol} for n, protocol in enumerate(protocols, 3)]
    return {"redistribute": ["ospf", "rip"], "rip": {"update_interval": 5}, "interfaces": interfaces}


def test_a_border_router_joins_an_ospf_and_a_rip_network(network):
    a, frr, west, bird, east = map(network.node, ("A", "FRR", "West", "BIRD", "East"))
    for node in (frr, west, bird, east):
        network.cable(a, node)
    for daemon in (Frr(frr, OSPF), Agent(west, OSPF), Bird(bird, RIP), Agent(east, RIP)):
        daemon.start()
    agent = Agent(a, Settings(retransmit=1, agent=border("rip", "rip"))).start()
    loopbacks = {node.loopback for node in network.nodes}
    for node in network.nodes:
        wait_for(lambda node=node: loopbacks - node.routes().keys() <= {node.loopback}, f"{node}'s routes")
    assert frr.reaches(bird)
    assert frr.daemon.ospf_routes()[bird.loopback] == ("external-2", 20)
    owners = {route.prefix: route.protocol for route in a.kernel_routes()}
    assert (owners[frr.loopback], owners[bird.loopback]) == ("ospf", "rip")

    assert agent.command("status")["protocols"] == ["ospf", "rip"]
    wait_for(lambda: {"West", "East"} <= {row["name"] for row in agent.command("neighbors")}, "the names")
    for command in ("interfaces", "adjacency", "spf", "database"):
        assert {row["protocol"] for row in agent.command(command)} == {"ospf", "rip"}
        shown = routerctl(a, command).stdout.splitlines()
        assert [line for line in shown if line.startswith("Protocol")] == ["Protocol ospf", "Protocol rip"]
    assert west.daemon.command("send", {"to": "East", "text": "hello"}) == {"path": ["West", "A", "East"]}
    assert "WARNING" not in agent.log()

    good = agent.config_file.read_text()
    agent.config_file.write_text(good.replace('protocol = "rip"', 'protocol = "gossip"', 1))
    assert "interfaces[3].protocol: gossip starts only with a restart" in agent.request("reload")["message"]

    # An interface may pass to another protocol that already runs, and messages then still use it.
    agent.reconfigure(agent=border("rip", "ospf"))
    wait_for(lambda: east.loopback not in frr.routes(), "East's route to leave OSPF")
    agent.reconfigure(agent=border("rip", "rip"))
    wait_for(lambda: east.loopback in frr.routes(), "East's route to return")
    wait_for(lambda: east.daemon.request("send", {"to": "West", "text": "hello"})["success"], "the message")

    assert agent.stop() == [0]
    wait_for_value(lambda: loopbacks & a.routes().keys(), set(), "the routes of both protocols to go")

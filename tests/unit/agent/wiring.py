"""Simulated routers with settings as a file gives them, and traffic that follows their forwarding tables."""

from collections import Counter

from router_agent.config import parse_settings
from router_agent.core.addresses import InterfaceAddress, Prefix
from router_agent.core.engine import Link
from router_agent.simulation import Node, Port, Segment, Simulation


class Wired(Simulation):
    """Each word, such as "AB", is a cable of 10 Mbit/s. An interface is named after its far end."""

    def __init__(self, cables, *, ideal_bfd=False, **settings):
        super().__init__(seed=1, ideal_bfd=ideal_bfd)
        self.cables, self.settings = cables.split(), settings
        self.ids = {name: f"10.255.0.{n}" for n, name in enumerate(sorted(set("".join(self.cables))), 1)}
        self._loopbacks = {name: Prefix.parse(f"{address}/32") for name, address in self.ids.items()}
        self.sent_bytes = {name: Counter() for name in self.ids}
        self.wire = []
        self.on_packet.append(lambda sent: self.wire.append(sent.datagram.payload))
        for name, address in self.ids.items():
            self.nodes[name] = Node(name, self.config(name))
            Port(self[name], Link("lo", True, (InterfaceAddress.parse(f"{address}/32"),), loopback=True))
        for cable in self.cables:
            self.segments.append(Segment())
            for near, far in (cable, reversed(cable)):
                Port(self[near], Link(far, True, (self.address(near, far),), cost=10), self.segments[-1])
        for name in self.nodes:
            self.launch(name)
        self.run(20)

    @property
    def routers(self):
        return {name: node.router for name, node in self.nodes.items()}

    @property
    def forwarding(self):
        return {name: node.kernel.forwarding for name, node in self.nodes.items()}

    def far_ends(self, name):
        return [cable.replace(name, "") for cable in self.cables if name in cable]

    def address(self, name, far):
        number, cable = next((n, c) for n, c in enumerate(self.cables) if set(c) == {name, far})
        return InterfaceAddress.parse(f"10.1.{number}.{cable.index(name) + 1}/24")

    def config(self, name, costs=None, **changes):
        interfaces = [
            {"name": far, "network": "point-to-point", "cost": (costs or {}).get(far)}
            for far in self.far_ends(name)
        ]
        data = {"name": name, "router_id": self.ids[name], "ospf": {"hello_interval": 2}}
        return parse_settings(
            {**data, "interfaces": [{"name": "lo"}, *interfaces], **self.settings, **changes}
        )

    def configure(self, name, **changes):
        self[name].config = self.config(name, **changes)
        self.refresh(self[name])

    def loopback(self, name):
        return self._loopbacks[name]

    def ways(self, name, target):
        """The neighbours that `name` forwards to."""
        forwarding = self[name].kernel.forwarding.get(self.loopback(target))
        return "".join(hop.interface for hop in forwarding.next_hops) if forwarding else ""

    def carry(self, name, target, megabits, hops_left=8):
        """Count a second of traffic along its present paths."""
        ways = self.ways(name, target)
        for far in ways if hops_left else "":
            self.sent_bytes[name][far] += int(megabits / len(ways) * 125_000)
            self.carry(far, target, megabits / len(ways), hops_left - 1)

"""Whole routers on cables and virtual time, with traffic that follows their forwarding tables."""

from collections import Counter, deque
from random import Random

from router_agent.config import parse_settings
from router_agent.core.addresses import InterfaceAddress, Prefix
from router_agent.core.engine import Datagram, Link, Notice, Watch
from router_agent.core.router import Router
from router_agent.core.table import ForwardingChanges


class Wired:
    """Each word, such as "AB", is a cable of 10 Mbit/s. An interface is named after its far end."""

    def __init__(self, cables, **settings):
        self.now = 1000.0
        self.cables = cables.split()
        self.settings = settings
        names = sorted(set("".join(self.cables)))
        self.ids = {name: f"10.255.0.{number}" for number, name in enumerate(names, 1)}
        self.random = Random(1)
        self.routers = {name: Router(self.config(name), self.random.randbytes) for name in names}
        self.forwarding = {name: {} for name in names}
        self.watched = {name: set() for name in names}
        self.sent_bytes = {name: Counter() for name in names}
        self.log, self.wire, self._queue = [], [], deque()
        for name, router in self.routers.items():
            loopback = InterfaceAddress.parse(f"{self.ids[name]}/32")
            router.link_changed(Link("lo", True, (loopback,), loopback=True), self.now)
            for far in self.far_ends(name):
                router.link_changed(Link(far, True, (self.address(name, far),)), self.now, speed_mbps=10)
            router.start(self.now)
        self.run(20)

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
        self.routers[name].configure(self.config(name, **changes), self.now)

    def loopback(self, name):
        return Prefix.parse(f"{self.ids[name]}/32")

    def ways(self, name, target):
        """The neighbours that `name` forwards to."""
        forwarding = self.forwarding[name].get(self.loopback(target))
        return "".join(hop.interface for hop in forwarding.next_hops) if forwarding else ""

    def carry(self, name, target, megabits, hops_left=8):
        """Count a second of traffic along its present paths."""
        ways = self.ways(name, target)
        for far in ways if hops_left else "":
            self.sent_bytes[name][far] += int(megabits / len(ways) * 125_000)
            self.carry(far, target, megabits / len(ways), hops_left - 1)

    def run(self, seconds):
        end = self.now + seconds
        while True:
            for name in self.routers:
                self._collect(name)
            while self._queue:
                name, datagram = self._queue.popleft()
                self.routers[datagram.interface].receive(datagram._replace(interface=name), self.now)
                self._collect(datagram.interface)
            due = [
                (at, name) for name, router in self.routers.items() if (at := router.deadline()) is not None
            ]
            at, name = min(due, default=(end + 1, None))
            if at > end:
                self.now = end
                return
            self.now = max(self.now, at)
            self.routers[name].tick(self.now)

    def _collect(self, name):
        for output in self.routers[name].outputs():
            match output:
                case Datagram():
                    self._queue.append((name, output))
                    self.wire.append(output.payload)
                case ForwardingChanges():
                    merged = {**self.forwarding[name], **output.entries}
                    self.forwarding[name] = {prefix: way for prefix, way in merged.items() if way}
                case Watch():
                    (self.watched[name].add if output.wanted else self.watched[name].discard)(
                        output.peer.interface
                    )
                case Notice():
                    self.log.append(output.text)

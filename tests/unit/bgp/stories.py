"""Small internets on the simulator, set up in the words of the agent's file."""

from router_agent.config import parse_settings
from router_agent.core.addresses import Address, Prefix
from router_agent.core.settings import Config, NoProtocol, RoutingProtocol
from router_agent.protocols.registry import views_of
from router_agent.simulation import Simulation
from router_agent.simulation.simulation import LAB_SETTINGS

PREFIX = "203.0.113.0/24"


class Internet(Simulation):
    """Each keyword names a router and its AS. OSPF runs only on the links that `inside` makes."""

    def __init__(self, options=None, /, **ases):
        super().__init__(
            **{"settings": Config(protocol=NoProtocol.NONE, ospf=LAB_SETTINGS.ospf)} | (options or {})
        )
        self.tables = {}
        for name, number in ases.items():
            self.add_router(name)
            self.tables[name] = {"as": number, "neighbors": []}
            self.set(name)

    def set(self, name, **keys):
        """Change keys of `[bgp]`, as a reload does."""
        self.tables[name] |= keys
        self.reconfigure(
            name, bgp=parse_settings({"bgp": self.tables[name], "families": self[name].config.families}).bgp
        )
        return self

    def set_neighbor(self, name, other, **keys):
        self.neighbor(name, other).update({key.removesuffix("_"): value for key, value in keys.items()})
        return self.set(name)

    def neighbor(self, name, other):
        return next(n for n in self.tables[name]["neighbors"] if self[other].has(Address.parse(n["address"])))

    def link(self, *pairs):
        """A cable for each pair, with a session across it."""
        for one, other in pairs:
            cable = self.connect(one, other)
            self._add(one, other, cable[other].address)
            self._add(other, one, cable[one].address)
        return self

    def sells(self, provider, *customers):
        for customer in customers:
            self.link((provider, customer))
            self.set_neighbor(provider, customer, relationship="customer")
            self.set_neighbor(customer, provider, relationship="provider")
        return self

    def peers(self, one, other):
        self.link((one, other)).set_neighbor(one, other, relationship="peer")
        return self.set_neighbor(other, one, relationship="peer")

    def inside(self, *pairs, cost=10):
        for pair in pairs:
            self.connect(*pair, cost=cost, protocol=RoutingProtocol.OSPF)
            for name in pair:
                self.reconfigure_port(self[name].ports["lo"], protocol=RoutingProtocol.OSPF)
        return self

    def ibgp(self, *pairs):
        """A session between the loopbacks of each pair."""
        for pair in pairs:
            for one, other in (pair, pair[::-1]):
                self._add(one, other, Address(self[other].config.router_id))
        return self

    def _add(self, name, other, address):
        self.tables[name]["neighbors"].append({"address": str(address), "as": self.tables[other]["as"]})
        self.set(name)

    def view(self, name):
        return views_of(self[name].router)["bgp"]

    def session(self, name, other):
        address = self.neighbor(name, other)["address"]
        return next(row for row in self.view(name).sessions(self.now) if row["address"] == address)

    def paths(self, name, prefix=PREFIX):
        return self.view(name).paths_to(Prefix.parse(prefix))

    def best(self, name, prefix=PREFIX):
        return next((path for path in self.paths(name, prefix) if path["role"] == "best"), None)

    def as_path(self, name, prefix=PREFIX):
        best = self.best(name, prefix)
        return best and best["as_path"]

    def way(self, name, prefix=PREFIX):
        """The routers that traffic for a prefix passes, by the kernels' routes."""
        return "".join(self.journeys(name, prefix.partition("/")[0])[0].routers)

    def count(self, name, counter):
        return self[name].router.counters()["bgp"][counter]


def many(count):
    return [str(Prefix(Address.parse("20.0.0.0") + 256 * number, 24)) for number in range(count)]

"""The addresses and routes that a node's commands and files have given it so far."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from router_agent.config.problems import shorten
from router_lab.importers.draft import Draft, End, Node, Route
from router_lab.importers.repair.names import is_interface_name
from router_lab.topology.families import Address, Family, InterfaceAddress, Network, default_route, family_of

_LONGEST_COMMENT = 2000
USUAL_METRIC = {Family.IPV4: 0, Family.IPV6: 1024}  # the kernel's


class KernelRoute(NamedTuple):
    to: Network
    metric: int  # 0: the family's usual one


class Hop(NamedTuple):
    via: Address | None  # None: discard
    port: str = ""


class Machine:
    """It has those of its draft's family, and passes over the other's."""

    def __init__(self, node: Node, ends: Iterable[End], draft: Draft) -> None:
        self.node, self.as_is, self.notes = node, draft.as_is, draft.notes
        self.family, self.is_own, self.if_in_use = draft.family, draft.is_own, draft.if_in_use
        self.ends = {end.port: end for end in ends}
        self.forwards: bool | None = None  # if the source says so
        self.forwards_ipv6 = True
        self.without_ipv6: set[str] = set()  # interfaces, or "all"
        self.has_management_route = False  # a default route that leaves the lab
        self.started: set[str] = set()  # the routing software that a command starts
        self.typed_into_frr: list[str] = []  # with `vtysh -c`
        self.loopbacks: set[InterfaceAddress] = set()
        self._gateways: dict[KernelRoute, list[Hop]] = {}

    def left_out(self, what: str, *, harmless: bool = False) -> None:
        self.notes.left_out(what, self.node.name, harmless=harmless)

    def changed(self, what: str, *, harmless: bool = False) -> None:
        self.notes.changed(what, self.node.name, harmless=harmless)

    def note_feature(self, feature: str | None) -> None:
        """Of a routing configuration. BGP is named by its statements."""
        if feature not in (None, "BGP"):
            self.left_out(f"{feature} in the routing configuration")

    def comment(self, command: str) -> None:
        """Under --as-is the user finds it in `startup`, where it does nothing."""
        if self.as_is:
            self.node.startup += [f"# {shorten(line, _LONGEST_COMMENT)}" for line in command.splitlines()]

    def beyond_topology(self, what: str, command: str) -> None:
        """For what no key of a topology says. `command` is made of parsed values, not of source text."""
        if self.as_is:
            self.node.startup.append(command)
        else:
            self.left_out(what)

    def add_address(self, label: str, address: InterfaceAddress, *, by_daemon: bool = False) -> None:
        """`label` is an interface's name, or an alias such as eth0:1."""
        port = label.partition(":")[0]
        end = self.ends.get(port)
        if not self.is_own(family_of(address)):
            return
        if port == "lo":
            if not address.is_loopback and address not in self.loopbacks:
                self.loopbacks.add(address)
                self._add_loopback(address, by_daemon)
        elif end is None:
            self.left_out(f"{address} of {port}, which is on no link")
        elif address.version == 6 and address.is_link_local:
            end.link_locals.append(address.ip)
            if not self.as_is:
                self.changed("link-local addresses are the lab's", harmless=True)
            elif not by_daemon:
                self.node.startup.append(f"ip address replace {address} dev {self.port(port)}")
        elif end.address in (None, address):
            end.address = address
        elif not (by_daemon and self.as_is):
            what = f"{address} of {port}, which is a second address"
            self.beyond_topology(what, f"ip address replace {address} dev {self.port(port)}")

    def _add_loopback(self, address: InterfaceAddress, by_daemon: bool) -> None:
        if self.node.loopback is None and (address.network.num_addresses == 1 or not self.as_is):
            self.node.loopback, self.node.loopback_length = address.ip, address.network.prefixlen
        elif not (by_daemon and self.as_is):
            what = f"{address} of lo, which is a second address"
            self.beyond_topology(what, f"ip address replace {address} dev lo")

    @property
    def highest_address(self) -> Address | None:
        """zebra's choice of a router id. An address of the loopback comes before all others."""
        addresses = self.loopbacks or [end.address for end in self.ends.values() if end.address]
        return max((each.ip for each in addresses), key=int, default=None)

    def port(self, name: str) -> str:
        """`name`, if it is an interface that the lab's node will have. Raises ValueError if not."""
        if name != "lo" and not (name in self.ends and is_interface_name(name)):
            raise ValueError(name)
        return name

    def add_route(self, route: KernelRoute, gateways: list[Hop], *, replace: bool) -> None:
        """The kernel refuses to add a route twice, so the first one stays."""
        if any(hop.via and hop.via.version != route.to.version for hop in gateways):
            raise ValueError(route.to)
        if not self.is_own(family_of(route.to)):
            return
        usual = USUAL_METRIC[self.family]
        route = route._replace(metric=route.metric or usual)
        if self.has_management_route and route == (default_route(self.family), usual) and not replace:
            self.changed("a default route is added, where the source keeps the management network's")
        if replace or route not in self._gateways:
            self._gateways[route] = gateways

    def delete_route(self, to: Network) -> None:
        if not self.is_own(family_of(to)):
            return
        if held := [route for route in self._gateways if route.to == to]:
            del self._gateways[min(held)]
        elif to.prefixlen == 0:
            self.has_management_route = False

    def kernel_routes(self) -> list[Route]:
        """Whatever its metric, a kernel route beats a daemon's. So metrics only rank those of one prefix."""
        ranks: dict[Network, int] = defaultdict(int)
        routes = []
        for route in sorted(self._gateways, key=lambda route: route.metric):
            ranks[route.to] += 1
            routes += [self.route(route.to, hop, ranks[route.to]) for hop in self._gateways[route]]
        return routes

    def route(self, to: Network, hop: Hop, distance: int) -> Route:
        needs_its_end = hop.via and hop.via.version == 6 and hop.via.is_link_local
        return Route(to, hop.via, distance, self.ends.get(hop.port) if needs_its_end else None)

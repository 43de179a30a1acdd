"""The `area` statements of FRR's `router ospf` and `router ospf6`."""

from __future__ import annotations

from ipaddress import IPv4Address

from router_lab.importers.addresses import in_family, prefix_of
from router_lab.importers.draft import Stub, VirtualLink
from router_lab.importers.linux.machine import Machine
from router_lab.topology.families import Family

_OF_AN_NSSA = {"no-summary", "translate-candidate", "default-information-originate"}


class AreaReader:
    def __init__(self, machine: Machine) -> None:
        self._machine, self._node = machine, machine.node
        self._default_costs: dict[IPv4Address, int] = {}
        self._nssa_options: dict[IPv4Address, set[str]] = {}
        self.authentication: dict[IPv4Address | None, str] = {}  # each area's kind; the plain one is ""

    def read(self, area: IPv4Address, words: list[str]) -> None:
        """Raises ValueError if it cannot be carried."""
        node, family = self._node, self._machine.family
        match words:
            case ["stub"] | ["stub", "no-summary"]:
                node.stubs[area] = Stub(summary=not words[1:])
            case ["nssa", *options] if _OF_AN_NSSA.issuperset(options):
                self._nssa_options.setdefault(area, set()).update(options)
            case ["default-cost", cost]:
                self._default_costs[area] = int(cost)
            case ["range", prefix] | ["range", prefix, "advertise"]:
                node.ranges.setdefault(area, []).append(in_family(family, prefix_of(prefix, strict=False)))
            case ["virtual-link", router_id] if family is Family.IPV4:
                node.virtual_links.append(VirtualLink(area, IPv4Address(router_id)))
            case ["authentication"] | ["authentication", "message-digest"]:
                self.authentication[area] = "".join(words[1:])
            case _:
                raise ValueError(words)

    def settle(self) -> None:
        node = self._node
        for area, options in self._nssa_options.items():
            # ospfd always gives an NSSA a default route, and ospf6d only when it is asked to.
            has_default = self._machine.family is Family.IPV4 or bool(options - {"translate-candidate"})
            node.stubs[area] = Stub("no-summary" not in options, is_nssa=True, has_default=has_default)
        for area, cost in self._default_costs.items():
            if area in node.stubs:
                node.stubs[area] = node.stubs[area]._replace(default_cost=cost)
        closed = [area for area, stub in node.stubs.items() if not stub.summary]
        if self._machine.family is Family.IPV4 and any(node.ranges.keys() - {area} for area in closed):
            self._machine.changed("an area without summaries gets no range")  # ospfd sends it all the same
        if node.virtual_links and not node.router_id:
            node.router_id = str(self._machine.highest_address or "")

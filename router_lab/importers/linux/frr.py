"""What FRR's statements mean for a lab's own routers, with FRR's defaults for what they leave unsaid."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv4Network

from router_agent.core.settings import NetworkType
from router_lab.importers import frr_defaults
from router_lab.importers.addresses import address_of, in_family, interface_of, prefix_of
from router_lab.importers.draft import PROTOCOLS, SOURCES, DefaultOffer, End, External, IsisLevel, Route
from router_lab.importers.linux.frr_areas import AreaReader
from router_lab.importers.linux.frr_bgp import BgpReader, is_of_bgp, stated_as
from router_lab.importers.linux.frr_text import Statement
from router_lab.importers.linux.machine import Hop, Machine
from router_lab.importers.notes import SECOND_PROTOCOL
from router_lab.topology.families import Address, Family, InterfaceAddress
from router_lab.topology.values import read_area

# Lists and route maps do nothing by themselves: the statement that applies one is what differs.
_DEFINITIONS = ("route-map", "key", "line")
_OF_A_DEFINITION = re.compile(
    r"(no )?(route-map|match|set|on-match|call|continue|key|key-string|\w+-lifetime|line|login|exec-timeout"
    r"|access-class)\b"
)
_IMPLIED = re.compile(
    r"(exit|frr|hostname|log|service|banner|password|enable|description|access-list|link-detect|multicast"
    r"|log-adjacency-changes|version 2|(ospf )?router-id|ip router-id|ip nht|metric-style wide"
    r"|(ip|ipv6) (forwarding|prefix-list|access-list)|bgp (as-path|\S*community-list)|allow-ecmp"
    r"|isis circuit-type level-1-2|no (shutdown|ipv6|log|service)|ipv6 nd (suppress-ra|prefix)"
    r"|topology ipv6-unicast|capability opaque)( |$)"
)
_TIMING = re.compile(
    r"(no )?(timers|bfd|lsp-|spf-|(ip |ipv6 )?ospf6? (bfd|retransmit-interval|transmit-delay)"
    r"|ip rip split-horizon|isis (bfd|hello-|[cp]snp-)|ipv6 nd ra-interval)"
)
_AGREED = ("hello-interval", "dead-interval", "authentication", "authentication-key", "message-digest-key")
_AGREED_DEFAULTS = {"hello-interval": "10", "dead-interval": "40"}
_DISCARDS = ("blackhole", "reject", "null0")
# Apart from these words, the two families' statements are alike.
_AS_IN_IPV4 = {"ipv6": "ip", "ospf6": "ospf"}
_LONGEST_PASSWORD = 8  # FRR cuts off the rest


@dataclass(slots=True)
class _Interface:
    """What the statements of one protocol say of an interface."""

    enabled: bool = False
    area: IPv4Address | None = None
    cost: int | None = None
    priority: int | None = None
    network: NetworkType = NetworkType.BROADCAST
    passive: bool | None = None
    agreed: dict[str, str] = field(default_factory=dict)


def read_addresses(machine: Machine, statements: list[Statement]) -> list[Statement]:
    """Gives the other statements."""
    others = []
    for statement in filter(lambda each: each.words, statements):
        match statement.block, statement.words:
            case ("interface", port), ("ip" | "ipv6", "address", address) if parsed := _address(address):
                machine.add_address(port, parsed, by_daemon=True)
            case _:
                others.append(statement)
    return others


def _address(text: str) -> InterfaceAddress | None:
    try:
        return interface_of(text)
    except ValueError:
        return None


def _as_in_ipv4(words: Iterable[str]) -> tuple[str, ...]:
    return tuple(_AS_IN_IPV4.get(word, word) for word in words)


class FrrReader:
    """Read the addresses first: `network` goes by them."""

    def __init__(self, machine: Machine) -> None:
        self._machine, self._node = machine, machine.node
        self._protocols: list[str] = []
        self._interfaces: dict[tuple[str, str], _Interface] = defaultdict(_Interface)  # by protocol and port
        # By protocol. OSPF's have areas.
        self._networks: dict[str, dict[IPv4Network, IPv4Address | None]] = defaultdict(dict)
        self._bandwidths: dict[str, int] = {}
        self._reference = frr_defaults.REFERENCE_MBPS
        self._passive_by_default: set[str] = set()
        self._static: list[Route] = []
        self._areas = AreaReader(machine)

    def read(self, statements: list[Statement]) -> None:
        own = [each for each in statements if not each.family or self._machine.is_own(each.family)]
        blocks = {_as_in_ipv4(each.block[:2]) for each in own if "vrf" not in each.block}
        self._protocols = [name for name in PROTOCOLS if ("router", name) in blocks]
        if "isis" in self._protocols:
            self._node.isis = IsisLevel("", "level-1-2")
        if asn := stated_as(statements):
            self._node.bgp = BgpReader(self._machine, statements, asn).read()
        for statement in own:
            try:
                if not (asn and is_of_bgp(statement)):
                    self._read(statement)
            except ValueError:
                self._note(statement)
        for port, end in self._machine.ends.items():
            self._settle_end(end, port)
        self._settle_loopback()
        self._settle_offers()
        self._areas.settle()

    def _note(self, statement: Statement) -> None:
        """By its first words only, since the rest may be a secret."""
        block, words = statement.block, statement.words
        is_a_definition = block and block[0] in _DEFINITIONS and _OF_A_DEFINITION.match(statement.text)
        if block[:1] == ("router",) and set(_as_in_ipv4(block[1:2])).isdisjoint(self._protocols):
            words = block[:2]
        elif is_a_definition or _IMPLIED.match(statement.text):
            return
        if statement.feature not in (None, "BGP"):
            return  # `note_limits` names these
        shown = " ".join(
            words[: 3 if _as_in_ipv4(words[:2]) == ("ip", "ospf") or words[0] in ("area", "no") else 2]
        )
        what = f'FRR statement "{shown}"'
        is_timing = block[:1] == ("bfd",) or bool(_TIMING.match(" ".join(words)))
        self._machine.left_out(f"BGP: {what}" if statement.feature else what, harmless=is_timing)

    def _read(self, statement: Statement) -> None:
        """Raises ValueError if it cannot be carried."""
        words = list(_as_in_ipv4(statement.words))
        match _as_in_ipv4(statement.block), words:
            case (), ["ip", "route", *rest]:
                self._static.append(_static_route(rest, self._machine))
            case ("router", "ospf"), ["router-id", stated] | ["ospf", "router-id", stated]:
                self._node.router_id = stated
            case (), ["router-id", stated] | ["ip", "router-id", stated]:
                self._node.router_id = self._node.router_id or stated
            case ("interface", _) | ("interface", _, "vrf", "default"), ["interface", *_]:
                pass
            case ("interface", port) | ("interface", port, "vrf", "default"), _:
                self._read_interface(port, words)
            case ("router", name, *rest), _ if name in self._protocols and "vrf" not in rest:
                if words[0] != "router":
                    self._read_router(name, words)
            case _:
                raise ValueError(words)

    def _read_interface(self, port: str, words: list[str]) -> None:
        is_on = words[0] != "no"
        words = words[not is_on :]
        protocol = next((name for name in self._protocols if name in words[:3]), "")
        own = self._interfaces[protocol, port]
        match protocol, is_on, words[words[:1] == ["ip"] :]:
            case _, True, ["bandwidth", mbps] if int(mbps) > 0:
                self._bandwidths[port] = int(mbps)
            case "ospf", True, ["ospf", "area", area]:
                own.enabled, own.area = True, read_area(area)
            case "isis", True, ["router", "isis", _]:
                own.enabled = True
            case ("ospf", True, ["ospf", "cost", cost]) | ("isis", True, ["isis", "metric", cost]):
                own.cost = int(cost)
            case "ospf", True, ["ospf", "priority", priority]:
                own.priority = int(priority)
            case ("ospf", True, ["ospf", "network", kind]) | ("isis", True, ["isis", "network", kind]):
                own.network = NetworkType(kind)
            case ("ospf", _, ["ospf", "passive"]) | ("isis", _, ["isis", "passive"]):
                own.passive = is_on
            case "ospf", True, ["ospf", key, *value] if key in _AGREED:
                own.agreed[key] = " ".join(value)
            case _:
                raise ValueError(words)

    def _read_router(self, protocol: str, words: list[str]) -> None:
        node = self._node
        match protocol, words:
            case "ospf", ["network", prefix, "area", area] if self._machine.family is Family.IPV4:
                self._networks[protocol][IPv4Network(prefix, strict=False)] = read_area(area)
            case "rip", ["network", prefix] if "/" in prefix:
                self._networks[protocol][IPv4Network(prefix, strict=False)] = None
            case "rip", ["network", port]:
                self._interfaces[protocol, port].enabled = True
            case _, ["passive-interface", "default"]:
                self._passive_by_default.add(protocol)
            case _, ["passive-interface", port] | ["no", "passive-interface", port]:
                self._interfaces[protocol, port].passive = words[0] != "no"
            case "ospf", ["auto-cost", "reference-bandwidth", mbps]:
                self._reference = int(mbps)
            case "ospf", ["area", area, *rest]:
                self._areas.read(read_area(area), rest)
            case "ospf", ["interface", port, "area", area] if self._machine.family is Family.IPV6:
                own = self._interfaces[protocol, port]
                own.enabled, own.area = True, read_area(area)
            case "ospf" | "rip", ["redistribute", source, *rest] if source in SOURCES and (
                protocol == "ospf" or not rest
            ):
                node.imports.setdefault(protocol, {})[source] = External(**_metric(rest))
            case "ospf", ["default-information", "originate", *rest]:
                node.default_offer = DefaultOffer(
                    "always" in rest, _metric([w for w in rest if w != "always"])
                )
            case "rip", ["default-information", "originate"] | ["route", "0.0.0.0/0"]:
                node.default_offer = DefaultOffer(True, {})
            case "isis", ["net", net] if node.isis:
                node.isis = node.isis._replace(area=net.rsplit(".", 4)[0])
            case "isis", ["is-type", level] if node.isis:
                node.isis = node.isis._replace(type=level.removesuffix("-only"))
            case _:
                raise ValueError(words)

    def _enabled(self, port: str, address: Address | None) -> list[str]:
        """The protocols that run on an interface."""
        for protocol in self._protocols:
            own, networks = self._interfaces[protocol, port], self._networks[protocol]
            covering = [prefix for prefix in networks if address and address in prefix]
            if len({networks[prefix] for prefix in covering}) > 1:
                self._machine.changed(
                    f'{address} is under "network" in two areas; the longest prefix decides'
                )
            if covering and not own.enabled:
                own.enabled, own.area = True, networks[max(covering, key=lambda each: each.prefixlen)]
        enabled = [protocol for protocol in self._protocols if self._interfaces[protocol, port].enabled]
        for protocol in enabled[1:]:
            self._machine.left_out(SECOND_PROTOCOL.format(protocol, enabled[0]))
        return enabled

    def _settle_end(self, end: End, port: str) -> None:
        enabled = self._enabled(port, end.address.ip if end.address else None)
        end.protocol = protocol = next(iter(enabled or self._protocols), "")
        own = self._interfaces[protocol, port]
        # `network` finds an interface by its address.
        lacks_an_address = end.address is None and self._machine.family is Family.IPV4
        end.routed = own.enabled or (lacks_an_address and own.cost is not None)
        end.passive = protocol in self._passive_by_default if own.passive is None else own.passive
        end.area, end.priority, end.network = own.area, own.priority, own.network
        end.agreed = {key: value for key, value in own.agreed.items() if _AGREED_DEFAULTS.get(key) != value}
        if protocol == "ospf":
            self._settle_authentication(end)
            end.cost = own.cost or frr_defaults.ospf_cost(self._reference, self._bandwidths.get(port))
        elif protocol == "isis":
            end.cost = own.cost or frr_defaults.ISIS_METRIC

    def _settle_authentication(self, end: End) -> None:
        """An interface has its area's kind, unless it states one. The plain kind has no name."""
        kind = end.agreed.pop("authentication", self._areas.authentication.get(end.area, "null"))
        if "authentication-key" in end.agreed:
            end.agreed["authentication-key"] = end.agreed["authentication-key"][:_LONGEST_PASSWORD]
        if kind != "null":
            end.agreed["authentication"] = kind
        end.password = None if kind else end.agreed.get("authentication-key")

    def _settle_loopback(self) -> None:
        node = self._node
        node.protocol = next(iter(self._enabled("lo", node.loopback) or self._protocols), None)
        node.other_protocols = [protocol for protocol in self._protocols if protocol != node.protocol]
        own = self._interfaces[node.protocol or "", "lo"]
        node.loopback_routed, node.loopback_area = own.enabled, own.area
        node.hides_loopback_mask = (
            node.protocol == "ospf" and own.enabled and self._machine.family is Family.IPV4
        )
        if own.cost:
            self._machine.left_out("the cost of a loopback", harmless=True)

    def _settle_offers(self) -> None:
        node, kernel = self._node, self._node.routes
        beaten = {route.to: route.distance for route in kernel}  # a kernel route comes before FRR's own
        node.routes = kernel + [
            route._replace(distance=max(route.distance, beaten.get(route.to, 0) + 1))
            for route in self._static
        ]
        # FRR tells its own static routes from those that a command put into the kernel; a lab does not.
        by_kind = {"kernel": kernel, "static": self._static}
        for protocol, sources in node.imports.items():
            stated = {kind: sources.pop(kind, None) for kind in by_kind}
            used = [
                stated[kind]
                for kind, routes in by_kind.items()
                if any(route.to.prefixlen or protocol == "bgp" for route in routes)
            ]
            if first := next(filter(None, used), None):
                sources["static"] = first
                if len(set(used)) > 1:
                    self._machine.changed("the kernel's static routes and FRR's are redistributed alike")


def _metric(words: list[str]) -> dict[str, int]:
    given = dict(zip(words[::2], map(int, words[1::2]), strict=True))
    if given.keys() - {"metric", "metric-type"} or given.get("metric-type", 2) not in (1, 2):
        raise ValueError(words)
    return {key.rpartition("-")[2]: value for key, value in given.items()}


def _static_route(words: list[str], machine: Machine) -> Route:
    to, *rest = words
    if "/" not in to:
        mask, *rest = rest
        to += f"/{mask}"
    distance = int(rest.pop()) if rest and rest[-1].isdecimal() else 1
    via, *ports = rest
    if not 0 < distance < 255 or any(port not in machine.ends for port in ports):
        raise ValueError(words)
    hop = Hop(
        None if via.lower() in _DISCARDS else in_family(machine.family, address_of(via)), "".join(ports)
    )
    return machine.route(in_family(machine.family, prefix_of(to, strict=False)), hop, distance)

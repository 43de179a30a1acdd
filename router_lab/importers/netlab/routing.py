"""The modules ospf, isis, ripv2 and gateway."""

from __future__ import annotations

import re
from dataclasses import dataclass

from router_agent.core.settings import NetworkType
from router_lab.importers import frr_defaults
from router_lab.importers.draft import (
    BACKBONE,
    DefaultOffer,
    End,
    External,
    IsisLevel,
    Link,
    Node,
    Stub,
    area_of,
)
from router_lab.importers.notes import Notes, feature_in
from router_lab.importers.settings import Settings, truth

_PROTOCOLS = {"ospf": "ospf", "isis": "isis", "ripv2": "rip"}
_READ_ELSEWHERE = ("routing", "vlan", "gateway", "initial")
_AREA = "an area, such as 1 or 0.0.0.1"
_NETWORKS = {kind.value: kind for kind in NetworkType}
_AGREED = ("ospf.timers.hello", "ospf.timers.dead", "ospf.password", "ospf.digest.id", "ospf.digest.key")
_COSTS_AS_FRR = ("", "none", "frr", "bird", "cumulus", "cumulus_nvue", "vyos", "sonic", "eos")
_USUAL_REFERENCE_MBPS, _USUAL_SPEED_MBPS = 100, 1000
_LAST_HOST = -2
_OF_THE_ELECTION = re.compile(r"gateway\.(anycast|vrrp\.(group|priority))")


@dataclass(frozen=True, slots=True)
class _Router:
    module: str  # of the protocol that it keeps, or ""
    device: str
    reference_mbps: float | None
    of_interfaces: Settings  # what they inherit
    autonomous_system: str | None
    gateway: Settings | None  # if it has that module


class Routing:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._routers: dict[Node, _Router] = {}

    def read_node(self, node: Node, own: Settings, modules: list[str], device: str) -> None:
        node.protocol = None
        gateway, number = own.under("gateway"), own.peek("bgp.as")
        if node.is_client or node.is_switch:
            own.split(*_PROTOCOLS, "bgp")
            chosen = ""
        else:
            chosen = next((module for module in _PROTOCOLS if module in modules), "")
            own.split(*_PROTOCOLS.keys() - {chosen}, *([] if "bgp" in modules else ["bgp"]))
            node.protocol = _PROTOCOLS.get(chosen)
            inherited = own.split("ospf.area", "ospf.passive", "ospf.priority", *_AGREED)
            reference = own.number("ospf.reference_bandwidth")
            self._routers[node] = _Router(
                chosen,
                device,
                reference,
                inherited,
                str(number) if number and "bgp" in modules else None,
                gateway if "gateway" in modules else None,
            )
            self._read_protocol(node, own, chosen, inherited)
        for module in modules:
            if module != chosen and module not in _READ_ELSEWHERE:
                what = feature_in(module) or f"module {module}"
                self._notes.left_out(what, node.name, harmless=module == "bfd")

    def _read_protocol(self, node: Node, own: Settings, module: str, inherited: Settings) -> None:
        families = own.split(f"{module}.af")
        listed = families.words(f"{module}.af")
        if "ipv4" not in (listed or ["ipv4"]) or families.flag(f"{module}.af.ipv4") is False:
            node.protocol = None
        loopback = own.under("loopback")
        node.loopback_routed = truth(loopback.text(module)) is not False
        node.loopback_area = loopback.over(inherited).take("ospf.area", area_of, _AREA) or BACKBONE
        loopback.split("ospf.area")
        loopback.named("loopback").leave_out(self._notes, node.name)
        for source in ("connected", "static") if module != "isis" else ():
            if own.flag(f"{module}.import.{source}"):
                node.offers[source] = External()
        if module == "isis":
            net, area = own.text("isis.net"), own.text("isis.area") or "49.0001"
            node.isis = IsisLevel(net.rsplit(".", 4)[0] if net else area, own.text("isis.type") or "level-2")
        self._read_default(node, own)
        for area_settings in own.entries("ospf.areas"):
            self._read_area(node, area_settings)

    def _read_default(self, node: Node, own: Settings) -> None:
        """The offer is made once the node's static routes are known."""
        stated = own.under("ospf.default")
        if own.flag("ospf.default") or stated:
            kind = stated.take("type", lambda text: ["e1", "e2"].index(text.lower()) + 1, "e1 or e2")
            values = {"metric": stated.whole("cost"), "type": kind}
            given = {key: value for key, value in values.items() if value}
            node.default_offer = DefaultOffer(bool(stated.flag("always")), given)
            stated.named("ospf.default").leave_out(self._notes, node.name, depth=3)

    def _read_area(self, node: Node, own: Settings) -> None:
        area, kind = own.take("area", area_of, _AREA), own.text("kind") or "regular"
        if kind == "stub" and area:
            cost = own.whole("default.cost")
            node.stubs[area] = Stub(own.flag("inter_area") is not False, 1 if cost is None else cost)
        elif kind != "regular":
            self._notes.left_out(f"an OSPF area of kind {kind}", node.name)
        own.named("ospf.areas").leave_out(self._notes, node.name, depth=3)

    def default_role(self, link: Link) -> str:
        """A link between autonomous systems is external, and so in no IGP."""
        routers = [self._routers[end.node] for end in link.ends if end.node in self._routers]
        if len({router.autonomous_system for router in routers} - {None}) > 1:
            return "external"
        return "stub" if len(link.router_ends) <= 1 else ""

    def read_gateway(self, link: Link, settings: Settings, ends: list[Settings]) -> int | None:
        """Gives the number of the shared address in the subnet, if there is one."""
        stated = settings.under("gateway")
        if not (settings.flag("gateway") or stated):
            return None
        defaults = []
        for end, own in zip(link.ends, ends, strict=True):
            router = self._routers.get(end.node)
            if router and router.gateway is not None and own.flag("gateway") is not False:
                defaults.append(router.gateway)
                end.vrrp_priority = own.under("gateway").over(stated, router.gateway).whole("vrrp.priority")
                end.vrrp_priority = end.vrrp_priority or 100
        stated = stated.over(*defaults)
        if (protocol := stated.text("protocol") or "anycast") != "vrrp":
            self._notes.changed(f"a gateway that uses {protocol} uses VRRP", str(link))
        link.gateway = "vrrp"
        number = stated.whole("id") or _LAST_HOST
        stated.named("gateway").leave_out(self._notes, f"link {link}", _OF_THE_ELECTION)
        return number

    def read_end(self, end: End, own: Settings, role: str, kbps: float | None) -> Settings:
        """Gives the settings that are left."""
        router = self._routers.get(end.node)
        module = router.module if router else ""
        ospf_cost = own.whole("ospf.cost")
        own.split(*_PROTOCOLS.keys() - {module})
        if not (router and module):
            return own
        own = own.over(router.of_interfaces)
        end.routed = truth(own.text(module)) is not False and role != "external"
        passive = own.flag(f"{module}.passive")
        end.passive = role == "passive" if passive is None else passive
        network = (own.text(f"{module}.network_type") or "").lower()
        end.network = NetworkType.BROADCAST if truth(network) is False else _NETWORKS.get(network)
        if network and end.network is None:
            self._notes.left_out(f"network type {network}", end.node.name)
        if module == "isis":
            metric, cost = own.whole("isis.metric"), own.whole("isis.cost")
            end.cost = metric or cost or frr_defaults.ISIS_METRIC
        elif module == "ospf":
            end.area = own.take("ospf.area", area_of, _AREA) or BACKBONE
            end.priority = own.whole("ospf.priority")
            end.cost = ospf_cost or self._ospf_cost(end, router, kbps)
            end.agreed = {key: value for key in _AGREED if (value := own.text(key))}
        return own

    def _ospf_cost(self, end: End, router: _Router, kbps: float | None) -> int:
        mbps = kbps / 1000 if kbps else None
        if router.device not in _COSTS_AS_FRR:
            return frr_defaults.ospf_cost(
                router.reference_mbps or _USUAL_REFERENCE_MBPS, mbps or _USUAL_SPEED_MBPS
            )
        if mbps and router.device in ("frr", "bird"):
            what = f'a cost follows "bandwidth" in kbit/s, which netlab does not make {router.device} do'
            self._notes.changed(what, end.node.name)
        return frr_defaults.ospf_cost(router.reference_mbps or frr_defaults.REFERENCE_MBPS, mbps)

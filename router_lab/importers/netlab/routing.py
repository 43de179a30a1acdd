"""The modules ospf, isis, ripv2 and gateway."""

from __future__ import annotations

import re
from dataclasses import dataclass

from router_agent.core.settings import NetworkType
from router_lab.importers import frr_defaults
from router_lab.importers.draft import (
    BACKBONE,
    DefaultOffer,
    Draft,
    End,
    External,
    IsisLevel,
    Link,
    Node,
    Stub,
)
from router_lab.importers.netlab.pools import Pools
from router_lab.importers.notes import SECOND_PROTOCOL, Notes, feature_in
from router_lab.importers.settings import Settings, truth
from router_lab.topology.families import Family
from router_lab.topology.values import read_area

_PROTOCOLS = {"ospf": "ospf", "isis": "isis", "ripv2": "rip"}
_READ_ELSEWHERE = ("routing", "vlan", "gateway", "bgp", "initial")
_SOURCES = {source: source for source in ("connected", "static", "ospf", "bgp")} | {"ripv2": "rip"}
_AREA = "an area, such as 1 or 0.0.0.1"
_NETWORKS = {kind.value: kind for kind in NetworkType}
_AGREED = ("ospf.timers.hello", "ospf.timers.dead", "ospf.password", "ospf.digest.id", "ospf.digest.key")
_COSTS_AS_FRR = ("", "none", "frr", "bird", "cumulus", "cumulus_nvue", "vyos", "sonic", "eos")
_USUAL_REFERENCE_MBPS, _USUAL_SPEED_MBPS = 100, 1000
_LAST_HOST = -2
_OF_THE_ELECTION = re.compile(r"gateway\.(anycast|vrrp\.(group|priority))")


@dataclass(frozen=True, slots=True)
class _Router:
    modules: list[str]  # of its IGPs
    of_the_loopback: list[str]
    device: str
    reference_mbps: float | None
    of_interfaces: Settings  # what they inherit
    gateway: Settings | None  # if it has that module


class Routing:
    def __init__(self, pools: Pools, notes: Notes) -> None:
        self._pools, self._family, self._notes = pools, pools.family, notes
        self._routers: dict[Node, _Router] = {}

    def read_node(self, node: Node, own: Settings, modules: list[str], device: str) -> None:
        node.protocol = None
        gateway = own.under("gateway")
        is_a_router = not (node.is_client or node.is_switch)
        chosen = [module for module in _PROTOCOLS if module in modules and is_a_router]
        own.split(*_PROTOCOLS.keys() - set(chosen))
        if is_a_router:
            inherited = own.split("ospf.area", "ospf.passive", "ospf.priority", *_AGREED)
            loopback = own.under("loopback")
            running = [module for module in chosen if self._read_protocol(node, own, module)]
            self._routers[node] = _Router(
                running,
                [module for module in running if truth(loopback.text(module)) is not False],
                device,
                own.number("ospf.reference_bandwidth"),
                inherited,
                gateway if "gateway" in modules else None,
            )
            node.protocols = [_PROTOCOLS[each] for each in running]
            node.loopback_area = loopback.over(inherited).take("ospf.area", read_area, _AREA) or BACKBONE
            loopback.split("ospf.area")
            loopback.named("loopback").leave_out(self._notes, node.name)
            self._read_default(node, own)
            for area_settings in own.entries("ospf.areas"):
                self._read_area(node, area_settings)
        for module in modules:
            if module not in chosen and module not in _READ_ELSEWHERE:
                what = feature_in(module) or f"module {module}"
                self._notes.left_out(what, node.name, harmless=module == "bfd")

    def _read_protocol(self, node: Node, own: Settings, module: str) -> bool:
        """Tells whether it runs for this family."""
        if module == "isis":
            net, area = own.text("isis.net"), own.text("isis.area") or "49.0001"
            node.isis = IsisLevel(net.rsplit(".", 4)[0] if net else area, own.text("isis.type") or "level-2")
        else:
            node.imports[_PROTOCOLS[module]] = imports_of(own, f"{module}.import", self._family)
        families = own.split(f"{module}.af")
        listed = families.words(f"{module}.af")
        if families:  # a mapping, which turns off the families that it does not name
            listed = [each for each in Family if families.flag(f"{module}.af.{each}")]
        can_run = module != "ripv2" or self._family is Family.IPV4
        return can_run and (listed is None or self._family in listed)

    def resolve(self, draft: Draft) -> None:
        """The loopback is in each protocol that has a link. Call it when every link is read."""
        for node, ends in draft.ends_by_node().items():
            if router := self._routers.get(node):
                in_use = {end.igp for _, end in ends}
                running = [each for each in router.modules if _PROTOCOLS[each] in in_use] or router.modules
                at_the_loopback = [each for each in running if each in router.of_the_loopback]
                node.protocols = [_PROTOCOLS[each] for each in dict.fromkeys([*at_the_loopback, *running])]
                node.loopback_routed = bool(at_the_loopback)
                # One that imports connected routes has the loopback all the same.
                others = [
                    m for m in at_the_loopback[1:] if "connected" not in node.imports.get(_PROTOCOLS[m], ())
                ]
                self._note_others(node, at_the_loopback[:1] + others if node.loopback else [])

    def _note_others(self, node: Node, modules: list[str]) -> None:
        for module in modules[1:]:
            self._notes.left_out(
                SECOND_PROTOCOL.format(_PROTOCOLS[module], _PROTOCOLS[modules[0]]), node.name
            )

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
        area, kind = own.take("area", read_area, _AREA), own.text("kind") or "regular"
        if area is not None and (
            ranges := [each for each, _ in self._pools.listed(own, "range", "ospf.areas", node)]
        ):
            node.ranges[area] = ranges
        if kind in ("stub", "nssa") and area:
            cost, summary = own.whole("default.cost"), own.flag("inter_area") is not False
            is_asked_for = bool(own.flag("default")) or cost is not None or not summary
            # FRR's ospfd gives an NSSA a default route unasked.
            is_usual = kind == "stub" or (self._family is Family.IPV4 and self._routers[node].device == "frr")
            node.stubs[area] = Stub(
                summary, 1 if cost is None else cost, kind == "nssa", is_asked_for or is_usual
            )
        elif kind != "regular":
            self._notes.left_out(f"an OSPF area of kind {kind}", node.name)
        own.named("ospf.areas").leave_out(self._notes, node.name, depth=3)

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
        ospf_cost = own.whole("ospf.cost")
        modules = router.modules if router else []
        running = [each for each in modules if truth(own.text(each)) is not False and role != "external"]
        module = next(iter(running or modules), "")
        self._note_others(end.node, running)
        own.split(*_PROTOCOLS.keys() - {module})
        if not (router and module):
            return own
        own = own.over(router.of_interfaces)
        end.routed, end.protocol = bool(running), _PROTOCOLS[module]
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
            end.area = own.take("ospf.area", read_area, _AREA) or BACKBONE
            end.priority = own.whole("ospf.priority")
            end.cost = ospf_cost or self._ospf_cost(end, router, kbps)
            end.agreed = {key: value for key in _AGREED if (value := own.text(key))}
            if self._family is Family.IPV4 and "ospf.digest.key" not in end.agreed:
                end.password = end.agreed.get("ospf.password")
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


def imports_of(own: Settings, key: str, family: Family) -> dict[str, External]:
    """Takes out the sources that a lab can redistribute. One that has a policy stays, to be noted."""
    stated = [source for word, source in _SOURCES.items() if own.flag(f"{key}.{word}")]
    return {source: External() for source in stated if source != "rip" or family is Family.IPV4}

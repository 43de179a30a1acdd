"""The plan: a topology with every name, address and setting decided.

A plan has the addresses of one family, so that the judge, the checks and the probes need not know which. A
lab with both has two *views*, which differ only in their addresses. The IPv4 view holds the other.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from router_lab.host.debian import DEFAULT_DEBIAN
from router_lab.host.spec import HostSpec
from router_lab.topology.bgp import BgpSession
from router_lab.topology.families import Family
from router_lab.topology.parts import (
    IPV4_ONLY,
    LAB_KEY,
    STATIC_DISTANCE,
    Daemon,
    ForeignConfig,
    Interface,
    Judgement,
    Link,
    Node,
    OwnText,
    Protocol,
    Provider,
    Reach,
    Role,
    Site,
    StaticRoute,
    Vrrp,
    by_any_name,
    recast,
)
from router_lab.topology.plan_json import link_json, node_json
from router_lab.wording import first_few

__all__ = [
    "IPV4_ONLY", "LAB_KEY", "STATIC_DISTANCE", "Daemon", "ForeignConfig", "Interface", "Judgement", "Link",
    "Node", "OwnText", "Plan", "Protocol", "Provider", "Reach", "Role", "Site", "StaticRoute", "Vrrp",
    "by_any_name", "recast",
]  # fmt: skip

_MOST_NAMED = 4
_PING_SECONDS, _LONGEST_PING_SECONDS = 2, 20


@dataclass(frozen=True, slots=True)
class Plan:
    name: str
    source: Path
    protocol: str  # the main IGP
    nodes: Mapping[str, Node]
    links: Mapping[str, Link]
    hosts: Mapping[str, HostSpec] = field(default_factory=dict)  # each existing machine is one too
    accelerator: str = "auto"
    libvirt_uri: str = ""
    emulated: bool = False  # some VM may run without KVM, which is many times slower
    packages: tuple[str, ...] = ()  # Debian's, for the nodes' image
    debian: int = DEFAULT_DEBIAN  # the release of the nodes that the lab makes
    warnings: tuple[str, ...] = ()  # about settings that have no effect, each with its file and line
    reachability: tuple[Reach, ...] = ()
    stated_judgement: Judgement | None = None
    bgp_sessions: tuple[BgpSession, ...] = ()  # those that carry this view's family
    families: tuple[Family, ...] = (Family.IPV4,)  # the lab's
    family: Family = Family.IPV4  # this view's
    other_views: tuple[Plan, ...] = ()  # only the first view has any
    base: str | None = None  # the named network that it starts from
    demands: str | None = None  # where `analyze` finds them: a file beside `source`, or a named network

    @property
    def views(self) -> tuple[Plan, ...]:
        return self, *self.other_views

    def in_family(self, family: Family) -> Plan:
        """Raises KeyError if the lab lacks it."""
        return {view.family: view for view in self.views}[family]

    def with_views(self, change: Callable[[Plan], Plan]) -> Plan:
        """The plan with the same change in every view."""
        return replace(change(self), other_views=tuple(map(change, self.other_views)))

    @property
    def all_bgp_sessions(self) -> list[BgpSession]:
        return list(dict.fromkeys(session for view in self.views for session in view.bgp_sessions))

    @property
    def protocols(self) -> set[Protocol]:
        """The IGPs in the routers' settings."""
        return {protocol for node in self.routers for protocol in node.protocols}

    @property
    def protocol_names(self) -> str:
        """For a heading: "ospf", or "ospf, rip, bgp"."""
        names = [self.protocol, *sorted(self.protocols), *["bgp"] * any(node.asn for node in self.routers)]
        return ", ".join(name for name in dict.fromkeys(names) if name != Protocol.NONE) or self.protocol

    @property
    def as_numbers(self) -> dict[str, int]:
        """By node. One that runs no BGP belongs to the AS of the nearest router that does."""
        numbers = {node.name: node.asn for node in self.routers if node.asn}
        reached = list(numbers)
        for name in reached:  # it grows
            for own in self.nodes[name].interfaces if self.nodes[name].role is Role.ROUTER else ():
                further = [end.node for end in self.links[own.link].ends if end.node not in numbers]
                numbers |= dict.fromkeys(further, numbers[name])
                reached += further
        return {name: numbers[name] for name in self.nodes if name in numbers}

    @property
    def autonomous_systems(self) -> dict[int, list[str]]:
        """The nodes of each."""
        found: dict[int, list[str]] = {}
        for name, number in self.as_numbers.items():
            found.setdefault(number, []).append(name)
        return found

    def sessions_of(self, node: str) -> tuple[BgpSession, ...]:
        return self.nodes[node].bgp_sessions

    @property
    def why_observed(self) -> str | None:
        """Why the lab is judged by observation, if it is."""
        own = [node.name for node in self.nodes.values() if node.own_config]
        if self.stated_judgement is Judgement.PLAN:
            return None
        if own:
            named = first_few(own, _MOST_NAMED)
            return named + (" have their own configurations" if own[1:] else " has its own configuration")
        return "the topology asks for that" if self.stated_judgement else None

    @property
    def judged_by(self) -> Judgement:
        return Judgement.OBSERVATION if self.why_observed else Judgement.PLAN

    @property
    def routers(self) -> list[Node]:
        return [node for node in self.nodes.values() if node.role is Role.ROUTER]

    @property
    def clients(self) -> list[Node]:
        return [node for node in self.nodes.values() if node.role is Role.CLIENT]

    @property
    def vrrp_routers(self) -> list[Node]:
        members = {end.node for link in self.links.values() if link.vrrp for end in link.vrrp.members}
        return [node for node in self.routers if node.name in members]

    @property
    def ping_seconds(self) -> int:
        """How long to wait for an answer that may cross every delayed link, there and back."""
        delay_ms = sum(link.delay_ms or 0 for link in self.links.values())
        return min(_PING_SECONDS + round(2 * delay_ms / 1000), _LONGEST_PING_SECONDS)

    @property
    def size(self) -> str:
        counts = {"router": len(self.routers), "client": len(self.clients), "link": len(self.links)}
        return ", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items())

    def as_json(self) -> dict[str, Any]:
        """What `routerlab plan --json` prints. It contains no secret key."""
        return {
            "name": self.name,
            "protocol": self.protocol,
            "families": [family.value for family in self.families],
            "debian": self.debian,
            "judged_by": self.judged_by.value,
            "nodes": {name: node_json(self.views, name) for name in self.nodes},
            "links": [link_json(self.views, name) for name in self.links],
            "bgp_sessions": [session.as_json() for session in self.all_bgp_sessions],
        }

    def node_json(self, node: Node) -> dict[str, Any]:
        return node_json(self.views, node.name)

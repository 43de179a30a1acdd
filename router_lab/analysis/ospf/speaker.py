"""What a router brings to OSPF, and the points on which correct daemons differ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from router_agent.core.settings import AreaSettings
from router_lab.analysis.routes import Adjacency, Tagged
from router_lab.topology import Daemon, Node
from router_lab.topology.families import Address, Family, Network

BACKBONE = 0


def runs_ospf6d(router: Node | Speaker) -> bool:
    """FRR's daemon for OSPFv3 has habits of its own."""
    return router.daemon is Daemon.FRR and router.family is Family.IPV6


class Attachment(NamedTuple):
    """One of a router's working interfaces."""

    prefix: Network | None  # that it advertises
    interface: str
    area: int
    cost: int
    address: Address | None = None  # at which others reach the router there
    is_passive: bool = False


@dataclass(frozen=True)
class Speaker:
    daemon: Daemon
    family: Family
    router_id: int
    adjacencies: Sequence[Adjacency]  # those that routes may use
    attachments: Sequence[Attachment]
    addresses: frozenset[Address]
    configured_areas: frozenset[int]
    closed_areas: Mapping[int, AreaSettings]  # stub areas and NSSAs, which the AS's externals do not enter
    ranges: Sequence[tuple[int, Network]]  # each with its area
    virtual_links: Sequence[tuple[int, int]]  # the transit area and the far end's id
    externals: Mapping[Network, Address | None]  # with the forwarding address of each
    tags: Tagged  # of those externals that give way to a better route
    external_type: int
    external_metric: int

    @cached_property
    def areas(self) -> list[int]:
        """Those in which it has a working interface, the lowest first."""
        return sorted({each.area for each in self.attachments})

    @cached_property
    def is_border(self) -> bool:
        if self.daemon is Daemon.BIRD:
            return len(self.configured_areas) > 1  # whether or not their interfaces work
        return len(self.areas) > 1 and (BACKBONE in self.areas or not self.follows_rfc_3509)

    @cached_property
    def nssas(self) -> list[int]:
        return [area for area in self.areas if area in self.closed_areas and self.closed_areas[area].nssa]

    @property
    def has_normal_area(self) -> bool:
        return any(area not in self.closed_areas for area in self.areas)

    @cached_property
    def is_boundary(self) -> bool:
        """An NSSA's border router is, even if it does not translate (RFC 3101 §3.1)."""
        return bool(self.externals or (self.is_border and self.nssas))

    def forwarding_address_in(self, nssa: int) -> Address | None:
        """A loopback comes first, then a link with no other router (RFC 3101 §2.3).

        It names none if its own external-LSAs reach the AS, since nothing is then to be translated (§2.4).
        """
        own = (each for each in self.attachments if each.area == nssa and each.address)
        first = min(own, key=lambda each: (each.interface != "lo", not each.is_passive), default=None)
        return first.address if first and not self.has_normal_area else None

    def summarizes_default(self, area: int) -> bool:
        """Whether a closed area gets its default route as a summary, and not in an NSSA-LSA."""
        settings = self.closed_areas[area]
        return settings.stub or not settings.summary or self.is_ospfd

    def default_cost(self, area: int) -> int:
        """Of the default route that it gives a closed area. ospf6d has no setting for a summary's."""
        is_fixed = self.is_ospf6d and self.summarizes_default(area)
        return 1 if is_fixed else self.closed_areas[area].default_cost

    def default_forwarding_address(self, nssa: int) -> Address | None:
        """Only ospf6d names one for the default route that it gives an NSSA."""
        own = (each for each in self.attachments if self.is_ospf6d and each.area == nssa and each.address)
        first = min(own, key=lambda each: each.interface == "lo", default=None)
        return first.address if first else None

    @property
    def is_ospfd(self) -> bool:
        return self.daemon is Daemon.FRR and self.family is Family.IPV4

    @property
    def is_ospf6d(self) -> bool:
        return runs_ospf6d(self)

    @property
    def redistributes_into_nssas(self) -> bool:
        return not (self.daemon is Daemon.BIRD and self.is_border)

    @property
    def sends_ranges_everywhere(self) -> bool:
        """ospfd advertises its ranges even to an area that is to have no summaries."""
        return self.is_ospfd and bool(self.ranges)

    @property
    def discards_ranges(self) -> bool:
        return self.daemon is not Daemon.BIRD

    @property
    def follows_rfc_3509(self) -> bool:
        """The others keep to RFC 2328: a border router that has lost the backbone drops the traffic."""
        return self.daemon is Daemon.AGENT

    @property
    def merges_areas(self) -> bool:
        """Whether equal paths in different areas are all used. BIRD takes those of the highest area."""
        return self.daemon is not Daemon.BIRD

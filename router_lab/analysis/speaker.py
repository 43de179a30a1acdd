"""What a router brings to OSPF, and the points on which correct daemons differ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from router_agent.core.settings import AreaSettings
from router_lab.analysis.routes import Adjacency, Tagged
from router_lab.topology import Daemon
from router_lab.topology.families import Address, Network

BACKBONE = 0


class Attachment(NamedTuple):
    """One of a router's working interfaces."""

    prefix: Network | None  # that it advertises
    interface: str
    area: int
    cost: int


@dataclass(frozen=True)
class Speaker:
    daemon: Daemon
    adjacencies: Sequence[Adjacency]  # those that routes may use
    attachments: Sequence[Attachment]
    addresses: frozenset[Address]
    configured_areas: frozenset[int]
    stubs: Mapping[int, AreaSettings]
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

    @property
    def follows_rfc_3509(self) -> bool:
        """The others keep to RFC 2328: a border router that has lost the backbone drops the traffic."""
        return self.daemon is Daemon.AGENT

    @property
    def merges_areas(self) -> bool:
        """Whether equal paths in different areas are all used. BIRD takes those of the highest area."""
        return self.daemon is not Daemon.BIRD

"""What the verification asks of any routing daemon."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address

from testinfra.host import Host

from router_lab.topology import Address, Network, Node


@dataclass(frozen=True, slots=True)
class Neighbor:
    router_id: IPv4Address  # its address, where the protocol tells of no router id
    address: Address
    interface: str
    state: str  # as RFC 2328 spells it: "Full", "2-Way"; under other protocols, "Up"
    name: str | None = None
    is_settling: bool = False  # the daemon still keeps traffic off this new adjacency


class Reader(ABC):
    """Reads one node's daemon, in its family. Each method raises LabError if the daemon does not answer."""

    unit: str  # the systemd service
    shows_names = False  # whether it sends its own name and shows those of others
    lists_lost_neighbors = False  # whether its list says only whom it has heard at some time
    hold_down_seconds = 0.0  # for how long after one change it is slower to tell of the next

    def __init__(self, node: Node) -> None:
        self._node = node

    @abstractmethod
    def neighbors(self, host: Host) -> list[Neighbor]: ...

    @abstractmethod
    def metrics(self, host: Host) -> Mapping[Network, tuple[str, int]]:
        """Each route's source ("rip", "gossip", or OSPF's path type, such as "intra-area") and metric."""

    @abstractmethod
    def bfd_peers(self, host: Host) -> set[Address]:
        """The neighbours with which a BFD session is up."""

    def complaints(self, host: Host) -> list[str]:
        """The daemon's own account of why a router is not its neighbour, if it gives one."""
        return []

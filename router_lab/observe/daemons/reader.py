"""What the verification and the faults ask of any routing daemon."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network
from typing import TYPE_CHECKING, Protocol

from router_lab.topology import Node

if TYPE_CHECKING:
    from testinfra.host import Host


@dataclass(frozen=True, slots=True)
class Neighbor:
    router_id: IPv4Address
    address: IPv4Address
    interface: str
    state: str  # as RFC 2328 spells it: "Full", "2-Way"; under other protocols, "Up"
    name: str | None = None


class Reader(Protocol):
    """Each method raises LabError if the daemon does not answer."""

    unit: str  # the systemd service
    shows_names: bool  # whether it sends its own name and shows those of others
    lists_lost_neighbors: bool  # whether its list says only whom it has heard at some time
    hold_down_seconds: float  # for how long after one change it is slower to tell of the next

    def neighbors(self, host: Host) -> list[Neighbor]: ...

    def metrics(self, host: Host) -> Mapping[IPv4Network, tuple[str, int]]:
        """Each route's source ("rip", "gossip", or OSPF's path type, such as "intra-area") and metric."""

    def bfd_peers(self, host: Host) -> set[IPv4Address]:
        """The neighbours with which a BFD session is up."""

    def complaints(self, host: Host) -> list[str]:
        """The daemon's own account of why a router is not its neighbour, if it gives one."""

    def costs_command(self, node: Node, costs: Mapping[str, int]) -> str:
        """A shell command that gives these interfaces these costs, and all others their own again.

        It lasts until the daemon restarts: the configuration on disk stays as it is.
        """

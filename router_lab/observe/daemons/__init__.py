"""Asks each kind of routing daemon what it knows, and gives the answers one form.

reader    that form
agent     our own daemon
frr       FRR
bird      BIRD
rip       FRR and BIRD, where they run RIP
isis      FRR, where it runs IS-IS
combined  FRR and BIRD, where they run several IGPs or none
"""

from collections.abc import Mapping

from router_lab.observe.daemons.agent import AgentReader
from router_lab.observe.daemons.bird import BirdReader
from router_lab.observe.daemons.combined import CombinedReader
from router_lab.observe.daemons.frr import FrrOspf6Reader, FrrReader
from router_lab.observe.daemons.isis import FrrIsisReader
from router_lab.observe.daemons.reader import Reader
from router_lab.observe.daemons.rip import BirdRipReader, FrrRipReader
from router_lab.topology import Daemon, Family, Node, Protocol

READERS: Mapping[Daemon, type[Reader]] = {
    Daemon.AGENT: AgentReader,
    Daemon.FRR: FrrReader,
    Daemon.BIRD: BirdReader,
}
"""A custom daemon has none: it is judged by the kernel's routes alone."""

UNITS: Mapping[Daemon, str] = {
    **{daemon: reader.unit for daemon, reader in READERS.items()},
    Daemon.CUSTOM: "custom-daemon.service",
}


_BY_IGP: Mapping[Daemon, Mapping[Protocol, type[Reader]]] = {
    Daemon.FRR: {Protocol.OSPF: FrrReader, Protocol.RIP: FrrRipReader, Protocol.ISIS: FrrIsisReader},
    Daemon.BIRD: {Protocol.OSPF: BirdReader, Protocol.RIP: BirdRipReader},
}


def reader_of(node: Node) -> Reader:
    """The reader for the node's daemon and its IGPs. For BGP's sessions, see `observe.sessions`."""
    by_igp, usual = _BY_IGP.get(node.daemon), READERS[node.daemon](node)
    if by_igp and node.daemon is Daemon.FRR and node.family is Family.IPV6:
        by_igp, usual = {**by_igp, Protocol.OSPF: FrrOspf6Reader}, FrrOspf6Reader(node)
    if by_igp is None or not node.routing or (node.protocol is Protocol.NONE and not node.bgp):
        return usual
    parts = [by_igp[protocol](node) for protocol in node.protocols]
    return parts[0] if len(parts) == 1 else CombinedReader(node, parts)

"""Asks each kind of routing daemon what it knows, and gives the answers one form.

reader  that form
agent   our own daemon
frr     FRR
bird    BIRD
rip     FRR and BIRD, where they run RIP
isis    FRR, where it runs IS-IS
"""

from collections.abc import Mapping

from router_lab.observe.daemons.agent import AgentReader
from router_lab.observe.daemons.bird import BirdReader
from router_lab.observe.daemons.frr import FrrReader
from router_lab.observe.daemons.isis import FrrIsisReader
from router_lab.observe.daemons.reader import Reader
from router_lab.observe.daemons.rip import BirdRipReader, FrrRipReader
from router_lab.topology import Daemon, Node, Protocol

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


def reader_of(node: Node) -> Reader:
    """The reader for the node's daemon and protocol."""
    match node.daemon, node.protocol:
        case Daemon.FRR, Protocol.ISIS:
            return FrrIsisReader(node)
        case Daemon.FRR, Protocol.RIP:
            return FrrRipReader(node)
        case Daemon.BIRD, Protocol.RIP:
            return BirdRipReader(node)
    return READERS[node.daemon](node)

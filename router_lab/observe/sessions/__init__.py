"""Asks a router which sessions its configuration has, whoever wrote it, and which timers it runs with.

state  the form of the answer
frr    FRR: BGP, OSPF, OSPFv3, IS-IS, BFD, and the timers of RIP
bird   BIRD: BGP, OSPF, BFD, and the timers of RIP
agent  our own daemon
"""

from testinfra.host import Host

from router_lab.observe.daemons import UNITS
from router_lab.observe.sessions import agent, bird, frr
from router_lab.observe.sessions.state import Circuit, DaemonState, Session, Timers
from router_lab.topology import Daemon, Node

__all__ = ["Circuit", "DaemonState", "Session", "Timers", "daemon_state"]

_READERS = {Daemon.AGENT: agent.read, Daemon.BIRD: bird.read, Daemon.FRR: frr.read}


def daemon_state(node: Node, host: Host) -> DaemonState:
    """Raises LabError if the daemon does not answer. With `daemon: none`, it is of those that a user runs."""
    if node.daemon is Daemon.CUSTOM:
        interval, silence = node.routing.timers if node.routing else (0, 0)
        return DaemonState(timers=Timers(hold_down=interval, expiry=silence))
    if node.runs_daemon:
        return _READERS[node.daemon](host)
    states = host.run("systemctl is-active " + " ".join(UNITS[each] for each in _READERS)).stdout.split()
    running = (read for read, state in zip(_READERS.values(), states, strict=True) if state == "active")
    return DaemonState.of(read(host) for read in running)

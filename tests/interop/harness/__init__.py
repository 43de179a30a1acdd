"""Networks of bare namespaces in which the agent, FRR and BIRD route side by side. Needs root.

    with Network() as network:
        a, b = network.node("A"), network.node("B")
        network.cable(a, b, cost=5)
        Agent(a).start()
        Frr(b, Settings(hello=1, dead=4)).start()
        wait_for_shortest_paths(network)

namespace.py  a network namespace, and processes in it that cannot outlive the harness
network.py    nodes, cables and switches, their faults, and each kernel's routes
daemon.py     the settings and operations that all three daemons share
agent.py, frr.py, bird.py   each daemon's own configuration and queries
bgp.py        the same daemons, GoBGP and ExaBGP as BGP speakers
expected.py   the routes that networkx expects
waiting.py    waiting for a condition
capture.py    packet captures, read with tshark
tunnels.py    rings of routers with tunnels, and tunnels' packets made by hand
stream.py     a numbered stream of packets that counts its losses
"""

from .agent import Agent
from .bird import Bird
from .capture import Capture
from .daemon import Daemon, Settings
from .expected import route_errors, shortest_paths, wait_for_shortest_paths
from .frr import Frr
from .network import Interface, KernelRoute, Network, Node, Segment
from .stream import Stream
from .waiting import wait_for, wait_for_value

__all__ = [
    "Agent",
    "Bird",
    "Capture",
    "Daemon",
    "Frr",
    "Interface",
    "KernelRoute",
    "Network",
    "Node",
    "Segment",
    "Settings",
    "Stream",
    "route_errors",
    "shortest_paths",
    "wait_for",
    "wait_for_shortest_paths",
    "wait_for_value",
]

"""Whole routers on virtual time. The same seed gives the same run, and an hour passes in a moment.

    network = Simulation.ring("R1", "R2", "R3").converged()
    network.cut("R1", "R2")
    assert network.converged().path("R1", "R2") == ["R1", "R3", "R2"]

This is the only driver besides the Linux adapter. The unit tests and `routerlab sim` both run on it.

world.py       virtual time: it wakes each process at its deadline, and carries packets between them
driver.py      runs a `Router` on each node, and carries out what the router hands back
simulation.py  builds a network in a few words, breaks it and looks at it
node.py        a machine: its ports, its kernel and its processes
kernel.py      a node's kernel routes, and which next hops the kernel uses
segment.py     a cable or a switch, which may lose, repeat and reorder packets
tcp.py         TCP connections, whose segments follow the kernels' routes
forwarding.py  where traffic goes: paths, tunnels, loops and black holes
"""

from router_agent.simulation.forwarding import Fate, Journey
from router_agent.simulation.node import Node
from router_agent.simulation.segment import Impairment, Port, Segment
from router_agent.simulation.simulation import NeverHappenedError, Simulation
from router_agent.simulation.world import Transmission

__all__ = [
    "Fate",
    "Impairment",
    "Journey",
    "NeverHappenedError",
    "Node",
    "Port",
    "Segment",
    "Simulation",
    "Transmission",
]

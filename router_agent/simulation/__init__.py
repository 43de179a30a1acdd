"""Routing engines on virtual time. The same seed gives the same run, and an hour passes in a moment.

    network = Simulation.ring("R1", "R2", "R3").converged()
    network.cut("R1", "R2")
    assert network.converged().path("R1", "R2") == ["R1", "R3", "R2"]

simulation.py  building a network, and what can be done to it
world.py       virtual time, and the driver that carries out what engines output
node.py        a router: its engine, its interfaces and its forwarding table
segment.py     a cable or a switch, which may lose, repeat and reorder packets
forwarding.py  where traffic goes: paths, loops and black holes
"""

from router_agent.simulation.forwarding import Fate, Journey
from router_agent.simulation.node import Node
from router_agent.simulation.segment import Impairment, Port, Segment
from router_agent.simulation.simulation import Simulation
from router_agent.simulation.world import NeverHappenedError, Transmission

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

"""Measures what a fault costs: in routes, and in packets.

on_node/   the programs that run on the nodes
program    starts one of them over SSH, and talks to it
routes     every node's routes, as they change; the nodes' clocks; the paths of packets
traffic    numbered packets between nodes
tally      from those packets to figures
settling   waits until the network is as the judge expects
course     how one step went, and the result that follows
results    what a step, a scenario and a run come to
verdict    holds the figures against `expect`
runner     runs scenarios
"""

from router_lab.measure.routes import RouteWatch
from router_lab.measure.runner import Runner
from router_lab.measure.traffic import Traffic

__all__ = ["RouteWatch", "Runner", "Traffic"]

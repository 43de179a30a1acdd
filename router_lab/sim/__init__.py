"""`routerlab sim`: the agent's own routers, on a plan and a scenario, on virtual time.

setup         what the user may choose: the protocol's settings, the order of speaking, the starting tables
families      which address families are run, each by itself
network       the plan's nodes and links in the agent's simulator, and what each fault does to the links
daemons       that network with the agent on every router
textbook      that network with the textbook's distance vector
run           takes the scenario's steps, each until the tables rest
verdict       holds the tables against the judge's
recorder      watches the tables, and writes down each round
entries       a router's route, as the record has it
bgp           each router's BGP paths, and the UPDATEs between routers
oscillation   finds routes that repeat for ever
destinations  a destination's routes, loops, black holes and hijacks over time
forwarding    who sends a destination's packets to whom, at one instant
tunnels       where each tunnel in use leads, and how long it is used
dijkstra      a link-state database as a graph, and Dijkstra's table for it
notes         what a reader must know to make sense of the figures
record        what a run leaves behind
replay        a record played again
words         routes, anomalies and endings in words, for the terminal and the page
text          a run for the terminal
bgp_text      BGP's part of that
page/         a run as a page that steps through the rounds
"""

from router_lab.sim.record import Run
from router_lab.sim.run import simulate
from router_lab.sim.setup import Setup

__all__ = ["Run", "Setup", "simulate"]

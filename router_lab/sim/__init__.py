"""`routerlab sim`: the agent's own engines, on a plan and a scenario, on virtual time.

setup       what the user may choose: the protocol's settings, the order of speaking, the starting tables
network     the plan's routers and links in the agent's simulator, and what each fault does to them
forwarding  where packets go: loops and black holes
run         takes the scenario's steps, and records each round
record      what a run leaves behind
text        a run for the terminal
page        a run as a page that steps through the rounds (page.html.j2, page.css, page.js)
"""

from router_lab.sim.record import Run
from router_lab.sim.run import simulate
from router_lab.sim.setup import Setup

__all__ = ["Run", "Setup", "simulate"]

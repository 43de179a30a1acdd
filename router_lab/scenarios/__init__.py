"""Fault scenarios as plain values. Nothing here touches a node, so a simulator can run them too.

faults     each thing that can be broken, and what it means for routing
scenario   steps, flows and expectations
schema     the keys of a scenario file
places     finds the nodes and interfaces that a file names
load       from a file to a scenario
generated  every single failure, and random overlapping ones
"""

from router_lab.scenarios.faults import (
    Cost,
    Cut,
    Delay,
    Drop,
    Fault,
    Halt,
    How,
    Limit,
    Lose,
    PowerOff,
    Reboot,
    Shut,
    failure_state_of,
    is_predictable,
    paths_between,
)
from router_lab.scenarios.generated import random_scenario, sweep
from router_lab.scenarios.load import load_scenario
from router_lab.scenarios.scenario import Change, Figure, Flow, Scenario, Step

__all__ = [
    "Change", "Cost", "Cut", "Delay", "Drop", "Fault", "Figure", "Flow", "Halt", "How", "Limit", "Lose",
    "PowerOff", "Reboot", "Scenario", "Shut", "Step", "failure_state_of", "is_predictable", "load_scenario",
    "paths_between", "random_scenario", "sweep",
]  # fmt: skip

"""Fault scenarios as plain values. Nothing here touches a node, so a simulator can run them too.

faults       a class for each fault: its key, its words, what it sets on the nodes and means for routing
bgp_faults   those of BGP
places       how a file names nodes, interfaces and directions
states       what faults set on the nodes
scenario     steps, flows and expectations
schema       the keys of a scenario file
load         from a file to a scenario
isis_frames  where frames must be dropped for FRR's IS-IS to miss them
generated    every single failure, and random overlapping ones
"""

# A fault gives a step its key by being defined, so all of them are imported before the schema.
from router_lab.scenarios.bgp_faults import Announce, BgpFault, Leak, Reset, Withdraw
from router_lab.scenarios.faults import (
    Cost,
    Cut,
    Delay,
    Drop,
    Fault,
    Halt,
    Limit,
    Lose,
    PowerOff,
    Reboot,
    Shut,
    failure_state_of,
    is_predictable,
)
from router_lab.scenarios.generated import random_scenario, sweep
from router_lab.scenarios.load import load_scenario
from router_lab.scenarios.places import paths_between
from router_lab.scenarios.scenario import Change, Figure, Flow, Scenario, Step, Transport
from router_lab.scenarios.states import How

__all__ = [
    "Announce", "BgpFault", "Change", "Cost", "Cut", "Delay", "Drop", "Fault", "Figure", "Flow", "Halt",
    "How", "Leak", "Limit", "Lose", "PowerOff", "Reboot", "Reset", "Scenario", "Shut", "Step",
    "Transport", "Withdraw", "failure_state_of", "is_predictable", "load_scenario", "paths_between",
    "random_scenario", "sweep",
]  # fmt: skip

"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_failover
short_description: One part of a run of fault scenarios
description:
  - The role C(lab_failover) calls this to start a run, once for each scenario, and to finish the run.
  - The run is one process on the controller, which keeps its connections and probes between the tasks.
    If the playbook ends early, that process undoes the faults and reports what it has measured.
  - Check mode skips it.
options:
  do:
    description:
      - V(start) checks the request. V(switch) chooses the daemon that the inventory gives every router.
      - V(measure) runs one scenario. V(finish) writes the reports, and fails if the run did.
    type: str
    required: true
    choices: [start, switch, measure, finish]
  topology: {description: "To start: the topology file.", type: str}
  scenarios:
    description: "To start: scenario files, or names of examples. With none, every single failure is tried."
    type: list
    elements: str
    default: []
  random: {description: "To start: how many random faults to make.", type: int, default: 0}
  seed: {description: "To start: the same seed gives the same random faults.", type: int, default: 0}
  compare: {description: "To start: the daemons to compare.", type: list, elements: str, default: []}
  report: {description: "To start: the reports' folder, by default reports/LAB.", type: str, default: ""}
  patience:
    description: "To start: how many seconds convergence may take. 0 lets the lab's size and timers decide."
    type: float
    default: 0
  strict: {description: "To start: make every scenario strict.", type: bool, default: false}
  baseline: {description: "To start: an earlier report.json to compare with.", type: str, default: ""}
  tolerance_ms:
    description: "To start: how much an outage may grow against the baseline, beyond a half."
    type: float
    default: 300
  worst: {description: "To start: how many of the worst failures to measure.", type: int, default: 0}
  failures: {description: "To start: how many failures at once are ranked, 1 or 2.", type: int, default: 1}
  demands: {description: "To start: the demands file for that ranking.", type: str, default: ""}
  only: {description: "To start: what may fail in that ranking.", type: list, elements: str, default: []}
  job: {description: "For all other tasks: the RV(job) that the start returned.", type: str}
  daemon: {description: "To switch: one of RV(daemons).", type: str, default: ""}
  configure:
    description: "To switch: also configure the routers, for a play that does not have them among its hosts."
    type: bool
    default: false
  number: {description: "To measure: the scenario's place in RV(scenarios), from 0.", type: int, default: 0}
"""

RETURN = """
job: {description: The name of the run., returned: until the run is finished, type: str}
scenarios: {description: The scenarios' names., returned: at the start, type: list, elements: str}
daemons:
  description: The daemons to run the scenarios with. An empty name stands for those of the topology.
  returned: at the start
  type: list
  elements: str
switches: {description: Whether the routers must be configured for each., returned: at the start, type: bool}
table: {description: The scenario's figures., returned: for a scenario, type: str}
folder: {description: Where the reports are., returned: at the finish, type: str}
"""

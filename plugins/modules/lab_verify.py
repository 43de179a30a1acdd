"""The options of the action plugin of this name."""

DOCUMENTATION = """
module: lab_verify
short_description: Check over SSH that a running lab matches its plan
description: Runs the testinfra suites of C(tests/lab) from the controller. Check mode skips it.
options:
  topology: {description: The topology file., type: str, required: true}
  nodes: {description: The nodes to check. With none it checks all., type: list, elements: str, default: []}
  patience:
    description: How many seconds a check may wait. 0 lets the lab's size and timers decide.
    type: float
    default: 0
  failover:
    description: Also run the suites that break each router's interfaces, daemon and power in turn.
    type: bool
    default: false
"""

RETURN = """
mismatches:
  description: A line for each way in which the lab is not as planned.
  returned: when the suites ran
  type: list
  elements: str
"""

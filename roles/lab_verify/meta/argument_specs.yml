---
argument_specs:
  main:
    short_description: Hold the nodes against the plan with testinfra
    options:
      lab_verify_patience:
        description: How many seconds a check may wait for its condition. 0 lets the lab's size and timers decide.
        type: float
      lab_verify_failover:
        description: Also run the suites that break each router's interfaces, daemon and power in turn.
        type: bool
      lab_verify_nodes:
        description: The nodes to check. With none, all are checked.
        type: list
        elements: str

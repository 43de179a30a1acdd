---
argument_specs:
  main:
    short_description: Run fault scenarios, and report what each step cost
    options:
      lab_failover_scenarios:
        description: Scenario files, or names of examples. With none, every single failure is tried.
        type: list
        elements: str
      lab_failover_random:
        description: How many random, overlapping faults to make.
        type: int
      lab_failover_seed:
        description: The same seed gives the same random faults.
        type: int
      lab_failover_compare:
        description: Daemons (agent, frr, bird). The scenarios run once with each of them on every router.
        type: list
        elements: str
      lab_failover_report:
        description: The folder for report.html, report.json and junit.xml. By default reports/LAB.
        type: str
      lab_failover_patience:
        description: How many seconds the network may take to converge. 0 lets the lab's size and timers decide.
        type: float
      lab_failover_strict:
        description: Fail each step that cuts a flow off and does not expect that.
        type: bool
      lab_failover_baseline:
        description: An earlier report.json. The run fails on whatever is worse than in it.
        type: str
      lab_failover_tolerance_ms:
        description: How much an outage may grow against the baseline, beyond a half.
        type: float
      lab_failover_worst:
        description: How many of the failures that `analyze` ranks worst to measure, beside their predictions.
        type: int
      lab_failover_failures:
        description: How many failures at once that ranking tries, 1 or 2.
        type: int
      lab_failover_demands:
        description: The CSV file of demands for that ranking, whose loads are measured. By default the topology's own.
        type: str
      lab_failover_only:
        description: What may fail in that ranking. Each entry is a kind, such as `links`, a name or a pattern.
        type: list
        elements: str
  restore:
    short_description: Undo the faults that a killed run left
